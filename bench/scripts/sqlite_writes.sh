#!/bin/sh
# What SQLite workloads write, read and keep in memory, beside stock WAL.
# Usage: sqlite_writes.sh [BUILD [SCALE [TABLE...]]]. A SCALE such as 0.01 shortens the runs.
exec python3 -B "$(dirname "$0")/sqlite_tables.py" writes "$@"
