/** Each format, read back by the tool that it is for. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Ajv from 'ajv';
import { expect, type TestContext } from 'vitest';
import { newPage } from '../support/browser.js';
import { cache, mustRun, needTool, root } from '../support/tools.js';

const SPEEDSCOPE = join(root, 'node_modules/speedscope/dist/release');

export type Totals = Record<string, number>;

export function sumByName(pairs: [string, number][]): Totals {
  const totals: Totals = {};
  for (const [name, value] of pairs) if (value > 0) totals[name] = (totals[name] ?? 0) + value;
  return totals;
}

export function querySqlite(context: TestContext, path: string, sql: string) {
  return JSON.parse(mustRun(needTool(context, 'sqlite3'), ['-json', '-readonly', path, sql]) || '[]');
}

/** Each function's own calls or nanoseconds, as `go tool pprof` lists them. */
export function pprofTotals(context: TestContext, path: string, sample: 'calls' | 'time', flags: string[] = []) {
  const options = ['-top', '-nodefraction=0', '-symbolize=none', `-sample_index=${sample}`, ...flags];
  if (sample === 'time') options.push('-unit=ns');
  // Debian's Go comes with pprof built. Later releases build it at first use, which takes half a minute.
  const go = existsSync('/usr/bin/go') ? '/usr/bin/go' : needTool(context, 'go');
  const table = mustRun(go, ['tool', 'pprof', ...options, path], { env: { GOCACHE: join(cache, 'go') } });
  const rows = table.matchAll(/^ *(\d+)(?:ns)? +\S+% +\S+% +\S+ +\S+% {2}(.*)$/gm);
  return sumByName([...rows].map(([, value, name]) => [name, Number(value)]));
}

/** The content of a file that passes speedscope's own schema. */
export function validSpeedscope(path: string) {
  const ajv = new Ajv({ strict: false });
  const content = JSON.parse(readFileSync(path, 'utf8'));
  const schema = JSON.parse(readFileSync(join(SPEEDSCOPE, 'file-format-schema.json'), 'utf8'));
  expect(ajv.validate(schema, content), ajv.errorsText()).toBe(true);
  return content;
}

/** Opens a file in speedscope, which checks that its events nest, and returns the cells of its table of functions. */
export async function speedscopeTable(context: TestContext, path: string): Promise<string[][]> {
  const page = await newPage(context);
  await page.goto(pathToFileURL(join(SPEEDSCOPE, 'index.html')).href);
  await page.setInputFiles('input[type=file]', path);
  await page.getByText('Sandwich').click();
  const rows = page.locator('tr:has(td):visible');
  await rows.first().waitFor();
  return rows.evaluateAll((all) => all.map((row) => [...row.children].map((cell) => cell.textContent)));
}
