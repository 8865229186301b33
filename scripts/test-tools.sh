#!/bin/sh
# Fetches the optional tools that tests and linters use. Whatever stays missing is named by the step that needs it.
set -u
cd "$(dirname "$0")/.." || exit
ruff_version=0.17.8

if [ "${CI:-}" = true ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
  wanted=
  for package in $(sed 's/#.*//' scripts/debian-packages.txt); do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || wanted="$wanted $package"
  done
  if [ -n "$wanted" ]; then
    echo "installing$wanted" >&2
    export DEBIAN_FRONTEND=noninteractive
    apt-get -qq update >&2
    apt-get -qq install --no-install-recommends $wanted >/dev/null || exit
  fi
fi

if [ "$(.cache/ruff/bin/ruff --version 2>/dev/null)" != "ruff $ruff_version" ]; then
  python3 -m pip install --quiet --disable-pip-version-check --retries 1 --upgrade --target .cache/ruff \
    "ruff==$ruff_version" >/dev/null 2>&1 || echo "could not fetch ruff from PyPI" >&2
fi

# The linter needs its headers before any test has asked for it.
if [ ! -d .cache/wheels/veda-2.3.1 ]; then
  python3 -m pip install --quiet --disable-pip-version-check --retries 1 --no-deps --target .cache/wheels/veda-2.3.1 \
    veda==2.3.1 >/dev/null 2>&1 || echo "could not fetch veda from PyPI" >&2
fi
exit 0
