#!/usr/bin/env bash
# Usage: check.sh CHECK SOURCE BUILD
# Uses flashbuf from outside the checkout, as its users do.
set -euo pipefail
declare -r check=$1 source=$2 build=$3
declare -r work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

install_here() {
  cmake --install "$build" --prefix "$work/prefix" > /dev/null
  export PKG_CONFIG_PATH=$(dirname "$(find "$work/prefix" -name flashbuf-sqlite.pc)")
  export CMAKE_PREFIX_PATH=$work/prefix
}

# Usage: build_consumer OPTION...
build_consumer() {
  cp -r "$source/tests/packaging/consumer" "$source/integrations/examples/rocksdb_example.cc" .
  mv rocksdb_example.cc consumer
  cmake -S consumer -B out -G Ninja --log-level=WARNING "$@"
}

# Usage: expect_run_sees_io PROGRAM
expect_run_sees_io() {
  "$1" run -- sqlite3 app.db 'CREATE TABLE t(x); INSERT INTO t VALUES(1)' 2> summary
  grep -i 'write amplification' summary
  [[ $(sqlite3 app.db 'SELECT x FROM t') == 1 ]]
}

check_installed() {
  install_here
  build_consumer
  cmake --build out
  out/writes_less
  out/rocksdb_example disk.nand
  [[ $(ldd out/writes_less) != *rocksdb* ]]

  rm ./*.db
  cc consumer/writes_less.c -o with_pkg_config $(pkg-config --cflags --libs flashbuf-sqlite)
  ./with_pkg_config
  for header in prefix/include/flashbuf/*.h; do echo "#include <flashbuf/${header##*/}>"; done > all.cc
  c++ -std=c++20 -fsyntax-only all.cc $(pkg-config --cflags flashbuf-{bufmgr,nandsim,rocksdb})

  prefix/bin/flashbuf tpcc --transactions 200 --policy lru
  prefix/bin/flashbuf ycsb --records 200 --operations 200 --fresh
  expect_run_sees_io prefix/bin/flashbuf
}

check_fetched() {
  git init -q --bare -b main flashbuf.git
  git --git-dir=flashbuf.git --work-tree="$source" add -A
  git --git-dir=flashbuf.git --work-tree="$source" -c user.name=test -c user.email=test@localhost \
    commit -qm snapshot
  build_consumer -DFLASHBUF_GIT="file://$work/flashbuf.git" -DCMAKE_UNITY_BUILD=ON \
    --no-warn-unused-cli -DCMAKE_DISABLE_FIND_PACKAGE_{RocksDB,GTest,rapidcheck,benchmark,CLI11}=ON
  cmake --build out --target writes_less
  out/writes_less
}

# Runs each fenced block of the README by its language, but not the make commands that lead here.
check_readme() {
  install_here
  ln -s "$build" build
  awk '/^```./ { file = sprintf("block%02d.%s", ++n, substr($0, 4)); next }
       /^```$/ { file = "" }
       file != "" && !/^make / { print > file }' "$source/README.md"
  for block in block*; do
    echo "== $block"
    case $block in
      *.sh) bash -euo pipefail "$block" ;;
      *.sql) sqlite3 -bail < "$block" ;;
      *.cpp)
        c++ -std=c++20 "$block" -o sample $(pkg-config --cflags --libs flashbuf-sqlite)
        ./sample
        ;;
      *.text) ;;
      *) false ;;
    esac
  done
}

"check_$check"
