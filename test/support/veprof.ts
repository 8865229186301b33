import { join, parse, resolve } from 'node:path';
import { compilerFlags, linkerFlags } from '../../runtime/flags.js';
import { mustRun, prefix, root, run, type RunOptions, scratch } from './tools.js';

export const cli = join(root, 'dist/bin/veprof.cjs');

/** Runs the built command. */
export function veprof(args: string[], options: RunOptions = {}) {
  return run(process.execPath, [cli, ...args], options);
}

function compile(source: string, output: string, flags: string[]): string {
  const compiler = { '.cc': 'c++', '.cpp': 'c++', '.f90': 'gfortran' }[parse(source).ext] ?? 'cc';
  const folder = scratch();
  const args = ['-O1', '-g', '-D_GNU_SOURCE', '-o', output, resolve(root, 'fixtures', source), ...flags];
  mustRun(compiler, args, { cwd: folder });
  return join(folder, output);
}

function standInFlags(target: 'sim-host' | 'sim-kernel'): string[] {
  return [...compilerFlags(prefix, target), ...linkerFlags(prefix, target)];
}

/** A program that does not use VEO. `source` is named from fixtures/, here and below. */
export function compilePlain(source: string, flags: string[] = []): string {
  return compile(source, parse(source).name, [...compilerFlags(prefix, 'host'), '-pthread', ...flags]);
}

/** A VEO program, linked to the stand-in. */
export function compileHost(source: string, flags: string[] = []): string {
  return compile(source, parse(source).name, [...flags, ...standInFlags('sim-host')]);
}

export function compileKernels(source: string, flags: string[] = []): string {
  return compile(source, `lib${parse(source).name}.so`, ['-shared', ...flags, ...standInFlags('sim-kernel')]);
}

/** A native VE program for the stand-in. */
export function compileNative(source: string, flags: string[] = []): string {
  return compile(source, parse(source).name, [...flags, '-Wl,--no-as-needed', ...standInFlags('sim-kernel')]);
}

export interface RecordOptions extends RunOptions {
  /** More options for `veprof run`. */
  flags?: string[];
  /** Also write report.txt and trace.pftrace. */
  analyze?: boolean;
}

/** Records a command under --simulate into a new folder. */
export function record(command: string[], { flags = [], analyze = false, ...options }: RecordOptions = {}) {
  const dir = join(scratch(), 'veprof.data');
  const args = ['run', '--simulate', '-o', dir, ...(analyze ? [] : ['--no-analyze']), ...flags, '--', ...command];
  const { stdout, stderr, status, signal } = veprof(args, options);
  return { stdout, stderr, status, signal, dir };
}

export function jsonReport(dir: string, flags: string[] = []) {
  return JSON.parse(mustRun(process.execPath, [cli, 'report', dir, '--format', 'json', ...flags]));
}
