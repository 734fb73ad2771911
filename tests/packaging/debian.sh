#!/usr/bin/env bash
# Usage: debian.sh pack|lintian|install BUILD
# Packs BUILD as `make deb` does, and tries the packages.
set -Eeuo pipefail
declare -r check=$1 build=$2
declare -r debs=$build/tests/debs
self=$(realpath "$0")
tests=$(dirname "$self")
trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR

# Usage: expect_failure STATUS TEXT COMMAND...
expect_failure() {
  local status=0 said
  said=$("${@:3}" 2>&1) || status=$?
  echo "$said"
  [[ $status == "$1" && $said == *"$2"* ]]
}

check_pack() {
  rm -rf "$debs"
  umask 022
  cpack --config "$build/CPackConfig.cmake" -B "$debs"
  rm -r "$debs/_CPack_Packages"
}

check_lintian() {
  # The project has no licence yet.
  lintian --allow-root --fail-on error --suppress-tags no-copyright-file "$debs"/*.deb
}

check_install() {
  if ((EUID != 0)) || ! unshare --mount true; then
    echo "mounting a file system is not allowed here"
    exit 77
  fi
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  unshare --mount "$self" in_namespace "$build" "$work"
}

# What dpkg changes goes to RAM, and is seen by this mount namespace alone.
overlay_the_system() {
  mount -t tmpfs tmpfs "$1"
  cd "$1"
  for folder in usr etc var; do
    mkdir -p layers/$folder/{upper,work}
    mount -t overlay overlay /$folder \
      -o "lowerdir=/$folder,upperdir=$PWD/layers/$folder/upper,workdir=$PWD/layers/$folder/work"
  done
  export PATH=/usr/sbin:/usr/bin:/sbin:/bin
  rm -f /var/lib/man-db/auto-update  # Indexing every manual page takes long.
}

# Version 0.1.0 was one package, with the paths that are now in three.
install_all_in_one() {
  for deb in "$debs"/*.deb; do dpkg-deb --extract "$deb" old; done
  mkdir old/DEBIAN
  printf '%s\n' 'Package: flashbuf' 'Version: 0.1.0' "Architecture: $(dpkg --print-architecture)" \
    'Maintainer: none' 'Description: all in one' > old/DEBIAN/control
  dpkg-deb -Znone --build old old.deb
  dpkg --install old.deb
}

try_sqlite_alone() {
  dpkg --install "$debs"/flashbuf_*.deb
  [[ $(dpkg-query -W -f '${Depends} ${Recommends}' flashbuf) != *rocksdb* ]]
  [[ $(ldd /usr/bin/flashbuf) != *rocksdb* ]]
  [[ $(zcat /usr/share/doc/flashbuf/changelog.gz) == "flashbuf ($(flashbuf -V | cut -d' ' -f2))"* ]]
  expect_failure 2 'install the package flashbuf-rocksdb' flashbuf ycsb
  flashbuf ycsb --engine sqlite --records 200 --operations 200 --fresh
  flashbuf run -- sqlite3 app.db 'CREATE TABLE t(x); INSERT INTO t VALUES(1)' 2> summary
  grep -i 'write amplification' summary
  man flashbuf-recover | grep -e --salvage
  zsh -fc 'autoload -U compinit; compinit -Du; [[ $_comps[flashbuf] == _flashbuf ]]'
  [[ $(fish -c 'complete -C "flashbuf recov"') == recover* ]]
  bash -c '. /usr/share/bash-completion/bash_completion; _completion_loader flashbuf
           complete -p flashbuf' | grep _flashbuf
}

# Usage: expect_before UNIT UNIT, by the dump of systemd's boot in the file `boot`.
expect_before() {
  awk -v unit="$1:" '$2 == "Unit" { here = $3 == unit } here' boot | grep "Before: $2 "
}

try_units() {
  local -r recover=flashbuf-recover@srv-app.service mount=flashbuf-mount@srv-app.service
  systemctl --root=/ enable $recover $mount
  systemd-analyze verify flashbuf-{recover,mount}@{srv-app,'a\x20\x24b'}.service 2>&1 |
    tee verified
  if grep flashbuf verified; then false; fi  # A key that it does not know is only a warning.
  setpriv --reuid=nobody /lib/systemd/systemd --test --system --unit=multi-user.target > boot 2>&1
  if grep -i 'ordering cycle' boot; then false; fi
  expect_before $recover sysinit.target
  expect_before sysinit.target $mount
  expect_before $mount basic.target
  for unit in $recover $mount; do grep -m1 "Action: $unit -> start" boot; done

  mkdir data
  expect_failure 137 '' sqlite3 -cmd '.load libflashbuf_sqlite' \
    -cmd '.open file:data/app.db?vfs=flashbuf&backend=file&sharing=exclusive' :memory: \
    'CREATE TABLE t(x); INSERT INTO t VALUES(7)' ".system kill -9 \$PPID"
  expect_failure 26 'not a database' sqlite3 data/app.db 'SELECT x FROM t'
  local -a start
  read -ra start < <(sed -n 's/^ExecStart=://p' /usr/lib/systemd/system/flashbuf-recover@.service)
  "${start[@]/\%f/$PWD/data}"
  [[ $(sqlite3 data/app.db 'SELECT x FROM t') == 7 ]]
}

# As docs/sd-card.md has it, and then by the unit's own command.
try_mount() {
  flashbuf doctor data
  flashbuf mount data
  for _ in {1..50}; do sqlite3 data/app.db 'INSERT INTO t VALUES(1)'; done
  flashbuf status | grep -A2 "^$PWD/data/app.db" | grep 'state *buffering'
  fusermount3 -u data
  [[ $(sqlite3 -cmd '.timeout 60000' data/app.db 'SELECT sum(x) FROM t') == 57 ]]

  local -a start
  read -ra start < <(sed -n 's/^ExecStart=://p' /usr/lib/systemd/system/flashbuf-mount@.service)
  "${start[@]/\%f/$PWD/data}" &
  until mountpoint -q data; do kill -0 $! && sleep 0.01; done
  for _ in {1..50}; do sqlite3 data/app.db 'INSERT INTO t VALUES(1)'; done
  kill $!
  wait $!
  [[ $(ls data) == app.db && $(sqlite3 data/app.db 'SELECT sum(x) FROM t') == 107 ]]
}

try_the_rest() {
  flashbuf ycsb --engine rocksdb --records 200 --operations 200 --fresh
  # shellcheck disable=SC2046
  cc "$tests/consumer/writes_less.c" -o writes_less $(pkg-config --cflags --libs flashbuf-sqlite)
  ./writes_less
  pkg-config --exists flashbuf-rocksdb
}

check_in_namespace() {
  overlay_the_system "$1"
  install_all_in_one
  # The order that needs Replaces: the new owners of files are unpacked before the old one goes.
  dpkg --auto-deconfigure --install "$debs"/flashbuf-*.deb "$debs"/flashbuf_*.deb
  try_the_rest
  dpkg --purge flashbuf{,-dev,-rocksdb}
  [[ -z $(find layers/usr/upper -iname '*flashbuf*') ]]
  try_sqlite_alone
  try_units
  [[ ! -w /dev/fuse ]] || try_mount
}

"check_$check" "${@:3}"
