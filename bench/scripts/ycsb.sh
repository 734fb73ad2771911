#!/bin/sh
# YCSB A to F on both engines, beside stock: the figures of docs/results.md.
# Usage: ycsb.sh [BUILD]
set -eu
flashbuf="${1:-build}/flashbuf"
"$flashbuf" ycsb --engine sqlite --workload all --records 20000 --operations 20000
"$flashbuf" ycsb --engine rocksdb --workload all --records 20000 --operations 20000 \
  --synchronous normal
