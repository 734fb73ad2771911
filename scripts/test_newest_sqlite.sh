#!/usr/bin/env bash
# Usage: test_newest_sqlite.sh BUILD [LABELS_TO_LEAVE_OUT]
# Runs BUILD's SQLite tests again on the newest SQLite of conda-forge, which goes into BUILD.
set -euo pipefail
build=$(realpath "${1:-build}")
declare -r build prefix=$build/newest-sqlite

if ! command -v micromamba > /dev/null; then
  echo "Skipped: the newest SQLite is installed with micromamba, which is not on PATH."
  exit 0
fi
[[ -d $prefix ]] ||
  micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge libsqlite
basename "$prefix"/conda-meta/libsqlite-*.json .json

# SQLite alone is replaced, not the C++ runtime that comes with it.
mkdir -p "$prefix/alone"
ln -sf "$prefix/lib/libsqlite3.so.0" "$prefix/alone"
export LD_LIBRARY_PATH=$prefix/alone
ldd "$build/tests/sqlite_tests" | grep -F "$prefix/alone/libsqlite3"

# The sqlite3 shell, which `native` tests start, refuses any library but its own.
ctest --test-dir "$build" -j "$(nproc)" --output-on-failure --no-tests=error \
  -L '^sqlite$' -LE "native${2:+|$2}" | grep -vE '^ *Start|Passed'
