#!/bin/sh
# Pages written beside a reader in another process, and that reader's wait.
# Usage: sqlite_sharing.sh [BUILD [COMMITS]]. Debian's Python is named since it can load extensions.
exec /usr/bin/python3 -B "$(dirname "$0")/sqlite_sharing.py" "${1:-build}" "${2:-20000}"
