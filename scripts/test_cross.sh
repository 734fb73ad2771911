#!/usr/bin/env bash
set -euo pipefail

usage() {
  cat >&2 << 'END'
Usage: test_cross.sh [--quick | --release] armhf|arm64 [BUILD]
Cross-compiles all but the RocksDB part into BUILD (build-armhf or build-arm64), and runs its tests
under qemu-user. Debian's libraries for that processor are unpacked into BUILD, not installed.
  --quick    Runs only tests labelled `emulated`, and on arm64 only the log's and the mount's.
  --release  Builds for use: fully optimised, and with no tests.
END
  exit 2
}

scope=--full
if [[ ${1:-} == --quick || ${1:-} == --release ]]; then
  scope=$1
  shift
fi
(($# == 1 || $# == 2)) || usage
case $1 in
  armhf)
    # Raspberry Pi OS compiles for ARMv6, which has neither NEON nor atomics of 64 bits.
    triplet=arm-linux-gnueabihf processor=arm flags='-march=armv6+fp -marm'
    quick_suites=(commit sqlite sqlite_commands)
    ;;
  arm64)
    triplet=aarch64-linux-gnu processor=aarch64 flags=''
    quick_suites=(commit)  # It has the only code that is special to this processor.
    ;;
  *) usage ;;
esac
source=$(realpath "$(dirname "$0")/..")
build=$(realpath -m "${2:-build-$1}")
declare -r scope architecture=$1 triplet processor flags quick_suites source build
declare -r root=$build/root jobs=${JOBS:-$(nproc)}
declare -r libraries=$root/usr/lib/$triplet

# Fills `root` with the packages of the group `target`, unless it has just those.
unpack_libraries() {
  local -a packages
  mapfile -t packages < <(awk '$1 == "target" { for (i = 2; i <= NF; ++i) print $i }' \
    "$source/scripts/packages.txt")
  [[ -f $root/packages && $(< "$root/packages") == "${packages[*]}" ]] && return

  rm -rf "$root" "$build/apt"
  mkdir -p "$build/apt/lists/partial" "$build/apt/debs" "$root/usr/lib"
  local -ra apt=(apt-get -qq -o APT::Architecture="$architecture"
    -o APT::Architectures::="$architecture" -o Dir::State::Lists="$build/apt/lists"
    -o Dir::State::status=/dev/null -o Dir::Cache="$build/apt" -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update
  (cd "$build/apt/debs" && "${apt[@]}" download "${packages[@]}")
  ln -s usr/lib "$root/lib"
  local deb link
  for deb in "$build"/apt/debs/*.deb; do
    dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink -C "$root"
  done
  # An absolute link would lead out to this machine's own files.
  find "$libraries" -lname '/*' -print0 | while IFS= read -rd '' link; do
    ln -sfr "$root$(readlink "$link")" "$link"
  done
  rm -rf "$build/apt"
  echo "${packages[*]}" > "$root/packages"
}

# Usage: configure OPTION...
configure() {
  local -r emulator="qemu-$processor;-L;/usr/$triplet;-E;LD_LIBRARY_PATH=$libraries"
  PKG_CONFIG_LIBDIR=$libraries/pkgconfig PKG_CONFIG_SYSROOT_DIR=$root \
    cmake -S "$source" -B "$build" -G Ninja --log-level=WARNING \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR="$processor" \
    -DCMAKE_C_COMPILER="$triplet-gcc" -DCMAKE_CXX_COMPILER="$triplet-g++" \
    -DCMAKE_C_FLAGS="$flags" -DCMAKE_CXX_FLAGS="$flags" \
    -DCMAKE_FIND_ROOT_PATH="$root" -DCMAKE_LIBRARY_ARCHITECTURE="$triplet" \
    -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY,PACKAGE}=ONLY \
    -DCMAKE_CROSSCOMPILING_EMULATOR="$emulator" \
    -DCMAKE_UNITY_BUILD=ON -DFLASHBUF_ROCKSDB=OFF -DFLASHBUF_BENCHMARKS=OFF "$@"
}

# Usage: run_tests CTEST_OPTION...
run_tests() {
  ctest --test-dir "$build" -j "$jobs" --output-on-failure --no-tests=error "$@" |
    grep -vE '^ *Start|Passed'
}

"$source/scripts/install_packages.sh" build "$architecture"
unpack_libraries
if [[ $scope == --release ]]; then
  configure -DFLASHBUF_TESTS=OFF -DFLASHBUF_WERROR=OFF -DCMAKE_CXX_FLAGS_RELEASE='-O3 -DNDEBUG' \
    -DFLASHBUF_CORE_FLAGS=
  cmake --build "$build" -j "$jobs"
  exit
fi

# Under the emulator -Og is over twice as fast as -O0, and takes little longer to compile.
configure -DFLASHBUF_TESTS=ON -DFLASHBUF_WERROR=ON -DCMAKE_CXX_FLAGS_RELEASE=-Og \
  -DFLASHBUF_CORE_FLAGS=-O1
if [[ $scope == --quick ]]; then
  cmake --build "$build" -j "$jobs" --target flashbuf "${quick_suites[@]/%/_tests}"
  run_tests -L emulated -L "^(mount|$(IFS='|' && echo "${quick_suites[*]}"))$"
else
  "$source/scripts/install_packages.sh" test
  cmake --build "$build" -j "$jobs"
  run_tests -L emulated
  run_tests -LE 'emulated|native|slow|sweep'
fi
