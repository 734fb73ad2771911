#!/usr/bin/env bash
# Usage: test_aarch64.sh BUILD
# Cross-compiles the SQLite part, and runs its tests under qemu-user. The arm64 libraries are
# unpacked into BUILD, so the machine's own package state stays as it is.
set -euo pipefail
declare -r source=$(realpath "$(dirname "$0")/..")
declare -r build=$(realpath -m "${1:-build-aarch64}")
declare -r root=$build/root
"$source/scripts/install_packages.sh" build cross

if [[ ! -d $root ]]; then
  mkdir -p "$build/apt/lists/partial" "$build/apt/debs"
  declare -a apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64
    -o Dir::State::Lists="$build/apt/lists" -o Dir::State::status=/dev/null
    -o Dir::Cache="$build/apt" -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update
  (cd "$build/apt/debs" &&
    "${apt[@]}" download $(awk '$1 == "arm64" { $1 = ""; print }' "$source/scripts/packages.txt"))
  for deb in "$build"/apt/debs/*.deb; do dpkg-deb -x "$deb" "$root.partial"; done
  mv "$root.partial" "$root"
fi

declare -r libraries=$root/usr/lib/aarch64-linux-gnu
PKG_CONFIG_LIBDIR=$libraries/pkgconfig PKG_CONFIG_SYSROOT_DIR=$root \
  cmake -S "$source" -B "$build" -G Ninja --log-level=WARNING \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
  -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
  -DCMAKE_FIND_ROOT_PATH="$root" -DCMAKE_LIBRARY_ARCHITECTURE=aarch64-linux-gnu \
  -DCMAKE_CROSSCOMPILING_EMULATOR="qemu-aarch64;-L;/usr/aarch64-linux-gnu" \
  -DCMAKE_UNITY_BUILD=ON -DCMAKE_CXX_FLAGS_RELEASE=-Og -DFLASHBUF_CORE_FLAGS=-O2 \
  -DFLASHBUF_WERROR=ON -DFLASHBUF_ROCKSDB=OFF -DFLASHBUF_PROGRAM=OFF -DFLASHBUF_BENCHMARKS=OFF
cmake --build "$build" -j "$(nproc)" --target commit_tests sqlite_tests
ctest --test-dir "$build" -j "$(nproc)" --output-on-failure --no-tests=error \
  -L '^(commit|sqlite)$' -LE 'native|slow|sweep' | grep -vE '^ *Start|Passed'
