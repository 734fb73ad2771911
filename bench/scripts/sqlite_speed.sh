#!/bin/sh
# How fast TPC-C runs in an ordinary file, beside SQLite's own VFS. It needs a quiet machine.
# Usage: sqlite_speed.sh [BUILD [SCALE]]. A SCALE such as 0.01 shortens the runs, for a trial.
exec python3 -B "$(dirname "$0")/sqlite_tables.py" speed "${1:-build}" "${2:-1}"
