/** The HTML report of a million launches: its size, and its load time beside the demo's. */
import { existsSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium } from 'playwright-core';
import { median } from './support/measure.js';
import { compileHost, compileKernels, veprof } from './support/programs.js';
import { bounded, compare, skipped, type Suite } from './support/suite.js';

function writePage(recording: string): string {
  const path = `${recording}.html`;
  veprof(['report', recording, '--format', 'html', '-o', path]);
  return path;
}

/** Charts are drawn in the first frame, so the page is on screen when the second begins. */
const PAINTED =
  'new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now()))))';

async function loadMs(browser: Browser, path: string): Promise<number> {
  const page = await browser.newPage();
  await page.goto(pathToFileURL(path).href);
  const paintedMs = await page.evaluate<number>(PAINTED);
  await page.close();
  return paintedMs;
}

export const run: Suite = async ({ folder, quick }) => {
  const launches = quick ? 20_000 : 1_000_000;
  const [demo, large] = [join(folder, 'demo.data'), join(folder, 'large.data')];
  const program = compileHost('fixtures/findings/launches.c', folder);
  const command = [program, compileKernels('fixtures/findings/kernels.c', folder), 'no-vh-library'];
  veprof(['run', '--simulate', '--no-analyze', '-o', large, '--', ...command], { env: { LAUNCHES: String(launches) } });
  veprof(['demo', '-o', demo]);
  const [demoPage, largePage] = [writePage(demo), writePage(large)];
  const size = bounded(`page size, ${launches} launches`, 'MB', statSync(largePage).size / 1e6, 5);

  const name = `page load, ${launches} launches`;
  const executablePath = (process.env.PATH ?? '')
    .split(delimiter)
    .map((dir) => join(dir, 'chromium'))
    .find(existsSync);
  if (!executablePath) return [size, skipped(name, 'chromium')];
  const browser = await chromium.launch({ executablePath });
  const [demoMs, largeMs]: [number[], number[]] = [[], []];
  try {
    for (let round = 0; round < (quick ? 1 : 7); round++) {
      demoMs.push(await loadMs(browser, demoPage));
      largeMs.push(await loadMs(browser, largePage));
    }
  } finally {
    await browser.close();
  }
  return [
    size,
    compare({ name, unit: 'ms', value: median(largeMs), peerName: 'demo page', peer: median(demoMs), atMost: 3 }),
  ];
};
