#!/usr/bin/env bash
# Usage: install_better_sqlite3.sh BUILD
# Installs better-sqlite3 for the tests, once, into BUILD/better-sqlite3/node_modules. It is
# compiled, unoptimised, against the local Node's headers, so that only npm's registry is needed.
set -euo pipefail
declare -r version=12.9.0
prefix=$(realpath -m "${1:-build}")/better-sqlite3
declare -r prefix

command -v npm > /dev/null || "$(dirname "$0")/install_packages.sh" node
# An addon fits one version of Node's binary interface.
stamp=$prefix/installed-$version-for-$(node --print process.versions.modules)
[[ ! -e $stamp ]] || exit 0

rm -rf "$prefix"
npm install --prefix "$prefix" --loglevel=error --no-audit --no-fund --ignore-scripts \
  "better-sqlite3@$version"
nodedir=$(node --print 'path.resolve(process.execPath, "../..")')
npm_package_config_node_gyp_nodedir=$nodedir npm_config_nodedir=$nodedir CFLAGS=-O0 CXXFLAGS=-O0 \
  npm run --prefix "$prefix/node_modules/better-sqlite3" --loglevel=error build-release
touch "$stamp"
