#!/bin/sh
# What thrift costs beside other policies: on public traces, generated workloads and TPC-C.
# Usage: thrift.sh [BUILD [TRACES [TABLE...]]]. A TABLE is traces, generated or tpcc.
exec python3 -B "$(dirname "$0")/thrift.py" "$@"
