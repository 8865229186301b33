/** What `--help` ends with, by command. */
const EXAMPLES: Record<string, string[]> = {
  veprof: ['veprof demo', 'veprof run -- ./app', 'veprof report --format html -o report.html', 'veprof run --help'],
  run: [
    'veprof run -- ./app input.dat',
    'veprof run --simulate --repeat 5 -o base.data -- ./app',
    'mpirun -np 8 veprof run -- ./app',
  ],
  simulate: ['veprof simulate -- ./app', 'VEPROF_SIM_LATENCY_NS=5600 veprof simulate -- python3 app.py'],
  report: [
    'veprof report',
    'veprof report job.data --tree top-down --lines',
    'veprof report --format html -o report.html',
  ],
  export: [
    'veprof export --from 2s --to 3s -o part.pftrace',
    'veprof export job.data --format sqlite -o job.db',
    'veprof export --format folded -o - | flamegraph.pl > flames.svg',
  ],
  open: [
    'veprof open',
    'veprof open job.data --ranks 0,7 --from 2s --to 3s',
    'veprof open --ui http://localhost:10000 --no-browser',
  ],
  diff: ['veprof diff veprof.data.old veprof.data', 'veprof diff before.data after.data --format html -o diff.html'],
  check: [
    'veprof check --save-baseline baseline.json',
    'veprof check --baseline baseline.json --budget budget.yaml --junit result.xml',
    "veprof check --ab './old/app' './new/app'",
  ],
  bench: ['veprof bench --node 1 -o before.json', 'veprof check after.json --baseline before.json'],
  config: ['cc app.c $(veprof config --cflags --libs)', 'ncc -c kernels.c $(veprof config --cflags --target ve)'],
  doctor: ['veprof doctor', 'veprof doctor --self-test'],
  demo: ['veprof demo', 'veprof demo --fixed -o fixed.data'],
};

export function examplesOf(command: string): string {
  return ['', 'Examples:', ...(EXAMPLES[command] ?? []).map((example) => `  ${example}`)].join('\n');
}
