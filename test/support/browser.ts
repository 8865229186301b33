import { type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import type { TestContext } from 'vitest';
import { needTool } from './tools.js';

/** A page in the system's Chromium, closed when the test ends. It can reach no host but this one. */
export async function newPage(context: TestContext, options: BrowserContextOptions = {}): Promise<Page> {
  const browser = await chromium.launch({
    executablePath: needTool(context, 'chromium', 'chromium-browser', 'google-chrome'),
    args: ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost'],
  });
  context.onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1400, height: 800 }, ...options });
  page.setDefaultTimeout(90_000);
  return page;
}
