#!/usr/bin/env bash
# Usage: run_all.sh BUILD
# Runs every benchmark in turn. The machine should be otherwise idle.
set -euo pipefail
for script in "$(dirname "$0")"/scripts/*.sh; do
  printf '\n== %s\n' "$(basename "$script" .sh)"
  "$script" "${1:-build}"
done
