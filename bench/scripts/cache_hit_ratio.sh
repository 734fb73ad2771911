#!/usr/bin/env bash
# The block cache's hit ratio beside LRUCache's, on four db_bench workloads.
# Usage: cache_hit_ratio.sh [BUILD_FOLDER [POLICY...]]
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
exec python3 "$root/bench/scripts/rocksdb_hit_ratio.py" \
  --library "${1:-$root/build}/libflashbuf_rocksdb.so" "${@:2}"
