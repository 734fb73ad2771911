#!/usr/bin/env bash
# The speed of the pool and the block cache beside RocksDB's caches, and of each policy beside lru.
# Usage: pool.sh [BUILD_FOLDER [hits|sizes|policies] [--policy NAME] [--repetitions N] [--cpu-time]]
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
exec python3 "$root/bench/micro/ratios.py" \
  --program "${1:-$root/build}/micro_benchmarks" "${@:2}"
