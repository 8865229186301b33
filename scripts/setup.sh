#!/bin/sh
# Installs the npm packages if they are missing or stale, then builds.
set -eu
cd "$(dirname "$0")/.."
# A linked node_modules belongs to another checkout, and npm ci would empty it.
if [ -L node_modules ]; then
  :
elif [ ! -f node_modules/.package-lock.json ] || [ package-lock.json -nt node_modules/.package-lock.json ]; then
  npm ci --ignore-scripts --no-audit --no-fund >&2
fi
npm run -s build >&2
