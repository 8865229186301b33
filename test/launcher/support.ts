import { spawn } from 'node:child_process';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { needTool, type RunOptions, scratch } from '../support/tools.js';
import { cli } from '../support/veprof.js';

export const PATIENCE = { timeout: 60_000, interval: 10 };

export function newOutput(): string {
  return join(scratch(), 'veprof.data');
}

export function manifestOf(dir: string) {
  return JSON.parse(readFileSync(join(dir, 'run.json'), 'utf8'));
}

export function writeScript(path: string, body: string): string {
  writeFileSync(path, `#!/bin/sh\n${body}\n`);
  chmodSync(path, 0o755);
  return path;
}

/** Starts the built command in a process group of its own, which ends with the test. */
export function start(args: string[], { env, cwd }: RunOptions = {}) {
  const child = spawn(process.execPath, [cli, ...args], { cwd, env: { ...process.env, ...env }, detached: true });
  const seen = { stdout: '', stderr: '' };
  child.stdout.on('data', (data) => (seen.stdout += data));
  child.stderr.on('data', (data) => (seen.stderr += data));
  const ended = new Promise<typeof seen & { status: number | null; signal: string | null }>((resolve) =>
    child.on('close', (status, signal) => resolve({ ...seen, status, signal })),
  );
  onTestFinished(() => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid!, 'SIGKILL');
  });
  const printed = (text: string) => expect.poll(() => seen.stdout, PATIENCE).toContain(text);
  return { child, pid: child.pid!, seen, ended, printed };
}

/** The start of a command line under which file permissions count, even for root. */
export function withoutPrivileges(context: TestContext): string[] {
  if (process.getuid!() !== 0) return ['env'];
  return [needTool(context, 'setpriv'), '--bounding-set=-all', '--inh-caps=-all'];
}
