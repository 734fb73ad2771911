#!/bin/sh
# Stock programs in a mounted folder beside the same in a plain one: pages written, and speed.
# Usage: sqlite_mount.sh [BUILD [SCALE [TABLE...]]]. A TABLE is writes, speed or loop_speed.
# It needs root.
[ $# -gt 0 ] || set -- build
exec python3 -B "$(dirname "$0")/sqlite_mount.py" "$@"
