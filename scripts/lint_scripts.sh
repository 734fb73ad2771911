#!/usr/bin/env bash
# Usage: lint_scripts.sh [BUILD]
# Runs ShellCheck, Flake8 and ESLint on every script but those in unlinted_scripts.txt, and mypy and
# tsc on those that are not tests. The JavaScript tools come from npm, and go into BUILD.
set -euo pipefail
tools=$(realpath -m "${1:-build}")/js-linters
cd "$(dirname "$0")/.."

linted() { git ls-files "$@" | grep -vxFf scripts/unlinted_scripts.txt; }

linted '*.sh' | xargs shellcheck
linted '*.py' | xargs flake8 --max-line-length=100
linted '*.py' ':!tests' | xargs mypy --strict --cache-dir=/dev/null

command -v npm > /dev/null || scripts/install_packages.sh node
[[ -d $tools/node_modules ]] ||
  npm install --prefix "$tools" --silent --no-audit --no-fund eslint@9.17.0 @eslint/js@9.17.0 \
    globals@15.14.0 typescript@5.7.2 @types/node@18.19.68
export NODE_PATH=$tools/node_modules PATH=$tools/node_modules/.bin:$PATH
linted '*.js' | xargs eslint --config scripts/eslint.config.js --max-warnings 0
git ls-files '*.js' ':!tests' ':!*.config.js' | { grep -vxFf scripts/unlinted_scripts.txt || true; } |
  xargs --no-run-if-empty tsc --noEmit --allowJs --checkJs --strict --target es2022 \
    --module node16 --typeRoots "$NODE_PATH/@types"
