#!/usr/bin/env bash
# Usage: unpack_from_debian.sh mptest|vnstat FOLDER
# Makes FOLDER, once, from a Debian package that cannot simply be installed. The machine's own
# packages and apt sources stay as they are.
set -euo pipefail
folder=$(realpath -m "$2")
declare -r folder
[[ ! -d $folder ]] || exit 0
mkdir -p "$(dirname "$folder")"
work=$(mktemp -d "$folder.XXXXXX")
declare -r work
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir -p lists/partial unpacked

own_apt() {
  apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts=- \
    -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work" -o Acquire::Languages=none \
    -o APT::Sandbox::User="$(id -un)" "$@"
}

# Usage: use_sources deb|deb-src
# Those of the machine's sources that are Debian's own.
use_sources() {
  # shellcheck disable=SC2016  # apt expands these.
  apt-get indextargets --format "$1"' $(REPO_URI) $(RELEASE) main' 'Origin: Debian' |
    sort -u > sources.list
  if [[ ! -s sources.list ]]; then
    echo "apt knows none of Debian's package lists. Run: apt-get update" >&2
    exit 1
  fi
  own_apt update
}

case $1 in
  mptest)  # It is in no binary package.
    use_sources deb-src
    own_apt source --download-only sqlite3
    tar -xf sqlite3_*.orig.tar.* -C unpacked --strip-components=2 --wildcards '*/mptest/*'
    cc -w -o unpacked/mptester unpacked/mptest.c -lsqlite3
    ;;
  vnstat)  # Installing it would start a service.
    use_sources deb
    own_apt download vnstat
    dpkg-deb -x vnstat_*.deb unpacked
    ;;
  *)
    echo "Usage: unpack_from_debian.sh mptest|vnstat FOLDER" >&2
    exit 2
    ;;
esac
mv -T unpacked "$folder"
