#!/usr/bin/env bash
# Runs ShellCheck, Flake8 and mypy on every script but those in unlinted_scripts.txt.
set -euo pipefail
cd "$(dirname "$0")/.."

linted() { git ls-files "$@" | grep -vxFf scripts/unlinted_scripts.txt; }

linted '*.sh' | xargs shellcheck
linted '*.py' | xargs flake8 --max-line-length=100
linted '*.py' ':!tests' | xargs mypy --strict --cache-dir=/dev/null
