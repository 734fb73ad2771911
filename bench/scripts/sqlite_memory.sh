#!/usr/bin/env bash
# Usage: sqlite_memory.sh BUILD
# Peak resident memory of the sqlite3 shell on the work that strains it most, beside stock SQLite.
set -euo pipefail
declare -r build=$(realpath "${1:-build}")
declare -r work=$(mktemp -d -p "$build")
trap 'rm -rf "$work"' EXIT

gibibyte_transactions() {
  echo "CREATE TABLE t(v);
        INSERT INTO t SELECT randomblob(4000) FROM generate_series(1, 262144);
        UPDATE t SET v = randomblob(4000);"
}

reader_over_100000_commits() {
  echo "CREATE TABLE t(k INTEGER PRIMARY KEY, v);
        INSERT INTO t SELECT value, randomblob(500) FROM generate_series(0, 99999);"
  printf '.connection 1\n.open %s\nBEGIN; SELECT count(*) FROM t;\n.connection 0\n' "$1"
  seq 100000 | sed 's/.*/UPDATE t SET v = randomblob(500) WHERE k = & * 7919 % 100000;/'
  printf '.connection 1\nSELECT sum(length(v)) FROM t; COMMIT;\n'
}

# Usage: peak_mib WORKLOAD JOURNAL_MODE KEYS
peak_mib() {
  local -r uri="file:$work/db?$3"
  rm -f "$work"/*
  {
    printf '.load %s/libflashbuf_sqlite\n.open %s\n' "$build" "$uri"
    echo "PRAGMA journal_mode=$2; PRAGMA synchronous=OFF;"
    "$1" "$uri"
    echo ".system grep VmHWM /proc/\$PPID/status"
  } | sqlite3 -bail | awk '/^VmHWM/ { printf "%.1f", $2 / 1024 }'
}

declare -r ours='vfs=flashbuf&pool=16MiB&host_sync=off'
printf '%-28s %-7s %6s %6s %6s   (MiB; pool 16 MiB)\n' workload journal stock file nand
for run in "gibibyte_transactions wal" "gibibyte_transactions delete" "reader_over_100000_commits wal"; do
  read -r workload journal <<< "$run"
  printf '%-28s %-7s %6s %6s %6s\n' "$workload" "$journal" \
    "$(peak_mib "$workload" "$journal" vfs=unix)" \
    "$(peak_mib "$workload" "$journal" "$ours&backend=file")" \
    "$(peak_mib "$workload" "$journal" "$ours&capacity=2560MiB")"
done
