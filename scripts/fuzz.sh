#!/bin/sh
# Feeds damaged recordings, ELF files and budget files to their readers. VEPROF_FUZZ_SEED repeats a run.
set -eu
cd "$(dirname "$0")/.."
export VEPROF_FUZZ_RUNS="${VEPROF_FUZZ_RUNS:-5000}" VEPROF_FUZZ_SEED="${VEPROF_FUZZ_SEED:-$(date +%s)}"
echo "seed $VEPROF_FUZZ_SEED, $VEPROF_FUZZ_RUNS runs each"
exec npx vitest run damage.test
