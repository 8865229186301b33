#!/bin/sh
# npm runs this in a checkout: before `npm pack`, after `npm ci`, and when installing from a git URL.
set -eu
cd "$(dirname "$0")/.."

# For a git URL, npm runs an inner `npm install` in a temporary clone, and then this script once more.
case $PWD in
  */_cacache/tmp/git-clone*)
    [ -z "${_PACOTE_NO_PREPARE_:-}" ] || exit 0
    # The inner one inherits --global. It then installs no build tools, and links the clone where the package is to go.
    # That also wipes out the dependencies that npm had put there, which is one reason why the package bundles them.
    target=${npm_config_global_prefix:-}/lib/node_modules/veprof
    if [ -L "$target" ] && [ "$target" -ef . ]; then rm "$target" && mkdir "$target"; fi
    ;;
esac

if [ ! -x node_modules/.bin/tsc ]; then
  npm ci --global=false --location=project --prefix . --include=dev --dry-run=false --ignore-scripts \
    --no-audit --no-fund >&2
fi
npm run -s build:ts >&2
