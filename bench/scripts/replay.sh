#!/usr/bin/env bash
# Usage: replay.sh [BUILD]
# Replay's speed beside a plain LRU simulator, the gain from sharing a parse, and memory on a long
# trace with high addresses.
set -euo pipefail
build=$(realpath "${1:-build}")
work=$(mktemp -d)
declare -r build work flashbuf=$build/flashbuf
trap 'rm -rf "$work"' EXIT

# Usage: measured FORMAT COMMAND...  Prints what GNU time says of the command, and nothing else.
measured() {
  env time -o "$work/time" -f "$1" "${@:2}" >"$work/output"
  cat "$work/time"
}

echo "== lru, page FTL and aged chip: x_PARSER is a plain LRU's CPU time over ours"
"$build/replay_benchmark" --benchmark_counters_tabular=true 2>/dev/null | grep -E 'x_|median|ERROR'

echo "== Six policies on a packed trace of 2 million requests"
declare -ra policies=(lru clock arc cflru lru-wsr ccf-lru)
declare -ra replay=("$flashbuf" replay "$work/trace.xz" --frames 2000 --policy)
"$flashbuf" generate --requests 2000000 | xz -0 >"$work/trace.xz"
printf 'one command:  '
measured '%U s of CPU, %e s of wall time' "${replay[@]}" "$(IFS=, && echo "${policies[*]}")"
printf 'six commands: '
echo "${policies[@]}" | measured '%U s of CPU, %e s of wall time' xargs -n 1 "${replay[@]}"

echo "== Peak memory: 10,000 pages spread over 4 TB, 2,000 frames, from a pipe"
# Five more digits on each page number spread the pages.
"$flashbuf" generate --requests 1000000 | sed '1d; s/,/00000,/' >"$work/part"
for millions in 1 100; do
  printf '%3d million references: ' "$millions"
  for _ in $(seq "$millions"); do cat "$work/part"; done |
    measured '%M KiB, %U s of CPU' "$flashbuf" replay - --policy lru --frames 2000
done
