#!/bin/sh
# A slow logger, one that reopens, several threads, and many small databases, on a loop device.
# Usage: sqlite_clients.sh [BUILD [SCALE [TABLE...]]]. Debian's Python can load extensions.
[ $# -gt 0 ] || set -- build
exec /usr/bin/python3 -B "$(dirname "$0")/sqlite_clients.py" "$@"
