#!/usr/bin/env bash
# Usage: check.sh wheel|git BUILD [PYTEST_OPTION...]
# Installs the Python package outside the checkout, and tests it against BUILD's program.
#   wheel  From a wheel, made by way of the source distribution, of the libraries in BUILD.
#   git    From a git URL, which compiles them again, unoptimised.
set -euo pipefail
tests=$(realpath "$(dirname "$0")")
source=$(realpath "$tests/../../..")
build=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PYTHONDONTWRITEBYTECODE=1 PIP_NO_INDEX=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
unset FLASHBUF_CONFIG PYTHONPATH

# The files that git would take, committed or not.
git init -q --bare -b main flashbuf.git
git --git-dir=flashbuf.git --work-tree="$source" add -A
git --git-dir=flashbuf.git --work-tree="$source" -c user.name=test -c user.email=test@localhost \
  commit -qm snapshot
"${PYTHON:-/usr/bin/python3}" -m venv --system-site-packages --without-pip venv

install_wheel() {
  git clone -q flashbuf.git clone
  FLASHBUF_PREBUILT=$build venv/bin/python -m build --no-isolation --outdir dist clone > log 2>&1 ||
    { cat log; return 1; }
  # The source distribution is enough to configure from, and asks for nothing that it should not.
  tar -xf dist/*.tar.gz
  cmake -S flashbuf-*/packaging/python -B configured --log-level=WARNING --no-warn-unused-cli \
    -DPython_EXECUTABLE="$work/venv/bin/python" "${without_packages[@]}"
  venv/bin/python -m pip install --quiet dist/*.whl
}

install_git() {
  CMAKE_ARGS="-DCMAKE_CXX_FLAGS_RELEASE=-O0 ${without_packages[*]} ${CMAKE_ARGS:-}" \
    venv/bin/python -m pip install --find-links /usr/share/python-wheels \
    "git+file://$work/flashbuf.git"
}

without_packages=(-DCMAKE_DISABLE_FIND_PACKAGE_{RocksDB,GTest,rapidcheck,benchmark,CLI11}"=ON")
"install_$1"
FLASHBUF_PROGRAM=$build/flashbuf PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 venv/bin/python -m pytest \
  --quiet -p no:cacheprovider --basetemp="$work/tests" "$tests" "${@:3}"
