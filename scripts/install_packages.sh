#!/usr/bin/env bash
# Usage: install_packages.sh GROUP...
# Installs those Debian packages of the groups in packages.txt that are missing.
set -euo pipefail

declare -a wanted=() missing=()
for group in "$@"; do
  mapfile -t -O "${#wanted[@]}" wanted < <(
    awk -v group="$group" '$1 == group { for (i = 2; i <= NF; ++i) print $i }' \
      "$(dirname "$0")/packages.txt")
done

if ! command -v dpkg-query > /dev/null; then
  echo "This is not Debian, so nothing is installed. The equivalents of these are needed: ${wanted[*]}"
  exit 0
fi
for package in "${wanted[@]}"; do
  [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2> /dev/null) == installed* ]] ||
    missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

declare -a as_root=()
if ((EUID != 0)); then
  if ! command -v sudo > /dev/null; then
    echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  as_root=(sudo)
fi

# Another program, such as unattended-upgrades, may hold a lock. apt's own DPkg::Lock::Timeout would
# wait for only one of the three.
patient_apt() {
  local errors status waited=0
  until errors=$("${as_root[@]}" env LC_ALL=C DEBIAN_FRONTEND=noninteractive apt-get "$@" 2>&1 > /dev/null); do
    status=$?
    if [[ $errors != *'Could not get lock'* ]] || ((waited >= 900)); then
      echo "$errors" >&2
      return "$status"
    fi
    ((waited++ > 0)) || echo "Waiting for apt's lock, for up to 15 minutes."
    sleep 1
  done
}

echo "Installing${as_root:+ with sudo}: ${missing[*]}"
patient_apt update -qq
patient_apt install -y -qq --no-install-recommends "${missing[@]}"
