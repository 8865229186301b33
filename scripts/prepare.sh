#!/bin/sh
# npm runs this in a checkout: before `npm pack`, after `npm ci`, and when installing from a git URL.
set -eu
cd "$(dirname "$0")/.."
# `npm install --global GIT_URL` passes its --global on, and so leaves the checkout without its build tools.
if [ ! -x node_modules/.bin/tsc ]; then
  npm ci --global=false --location=project --prefix . --include=dev --dry-run=false --ignore-scripts --no-audit --no-fund >&2
fi
npm run -s build:ts >&2
