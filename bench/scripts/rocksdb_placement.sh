#!/bin/sh
# Device write amplification while RocksDB overwrites an aged device, with and without hints.
# Usage: rocksdb_placement.sh [BUILD]
exec python3 -B "$(dirname "$0")/rocksdb_placement.py" "${1:-build}"
