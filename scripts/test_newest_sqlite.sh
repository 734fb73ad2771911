#!/usr/bin/env bash
# Usage: test_newest_sqlite.sh BUILD [FILTER]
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

# By default all but the tests that start the sqlite3 shell, which refuses any library but its own.
shards=$((3 * $(nproc)))
seq 0 $((shards - 1)) | xargs -P "$(nproc)" -I {} \
  env GTEST_TOTAL_SHARDS="$shards" GTEST_SHARD_INDEX={} \
  "$build/tests/sqlite_tests" --gtest_brief=1 --gtest_filter="${2:--ExtensionPlain.*}"
