#!/usr/bin/env bash
# Usage: test_interchange.sh BUILD BUILD...
# Kills a writer from each build, native or of test_cross.sh, and has every other build recover what
# it left: an ordinary database and an image. Stock SQLite, given the same commits, is the judge.
set -euo pipefail
if (($# < 2)); then
  echo "Usage: test_interchange.sh BUILD BUILD..." >&2
  exit 2
fi
mapfile -t builds < <(realpath "$@")
work=$(mktemp -d)
declare -r builds work keys='sharing=exclusive&pool=256k&capacity=32m'
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "$1" >&2
  exit 1
}

# Usage: from_build BUILD PROGRAM ARGUMENT...
from_build() { PATH=$1/emulated:$1:$PATH "${@:2}"; }

# A load larger than the pool, then small commits that move cells about.
commits() {
  echo "PRAGMA journal_mode = WAL;"
  echo "CREATE TABLE t(k INTEGER PRIMARY KEY, v); CREATE INDEX by_value ON t(v);"
  echo "INSERT INTO t SELECT value, hex(sha3(value)) FROM generate_series(1, 8000);"
  for ((n = 1; n <= 60; ++n)); do
    echo "UPDATE t SET v = '$n é' || v WHERE k = $((n * 131));"
    echo "DELETE FROM t WHERE k = $((n * 97));"
  done
}

# Usage: contents DATABASE
contents() { sqlite3 -bail "$1" 'PRAGMA integrity_check' .sha3sum; }

commits | sqlite3 -bail stock.db > /dev/null
expected=$(contents stock.db)

for writer in "${builds[@]}"; do
  for backend in file nand; do
    rm -rf crashed && mkdir crashed
    status=0
    {
      echo ".load '$writer/libflashbuf_sqlite'"
      echo ".open file:crashed/db?vfs=flashbuf&backend=$backend&$keys"
      commits
      echo "BEGIN; DELETE FROM t;"
      echo ".system kill -KILL \$PPID"
    } > script.sql
    { from_build "$writer" sqlite3 -bail < script.sql > /dev/null; } 2> errors || status=$?
    ((status == 128 + 9)) || fail "$writer did not write until it was killed: $(< errors)"

    for reader in "${builds[@]}"; do
      [[ $reader != "$writer" ]] || continue
      name="$backend, from $(basename "$writer") to $(basename "$reader")"
      rm -rf copy && cp -r crashed copy
      said=$(from_build "$reader" flashbuf recover copy/db)
      [[ $said == *"recovered from its log"* ]] || fail "$name: $said"
      result=copy/db
      if [[ $backend == nand ]]; then
        result=copy/exported.db
        from_build "$reader" flashbuf export copy/db "$result" > /dev/null
      fi
      [[ $(contents "$result") == "$expected" ]] || fail "$name: differs from stock SQLite"
      echo "$name: recovered"
    done
  done
done
