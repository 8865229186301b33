import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mustRun, needTool, prefix, root, scratch } from '../support/tools.js';
import { cli, veprof } from '../support/veprof.js';
import { callsOf, INSTRUMENT, logRows, PLAIN_CALLS, runAlone } from './support.js';

const FIXTURES = join(root, 'fixtures/dropin');
const PLAIN = join(FIXTURES, 'plain.c');

function build(compiler: string, source: string, flags: string[]): string {
  const cwd = scratch();
  mustRun(compiler, [INSTRUMENT, '-o', 'app', source, ...flags], { cwd });
  return join(cwd, 'app');
}

const wordsOf = (text: string): string[] => text.trim().split(/\s+/);

describe('a tree that was moved', () => {
  function moved(): string {
    const folder = join(scratch(), 'moved');
    mkdirSync(folder);
    mustRun('cp', ['-a', join(prefix, 'lib'), join(prefix, 'include'), folder]);
    return folder;
  }

  it.for(['veprof', 'rvprof', 'vftrace'])('serves pkg-config %s', (name, context) => {
    const env = { PKG_CONFIG_PATH: join(moved(), 'lib/pkgconfig') };
    const flags = mustRun(needTool(context, 'pkg-config'), ['--cflags', '--libs', name], { env });
    expect(flags).not.toContain(prefix);
    expect(logRows(runAlone([build('cc', PLAIN, wordsOf(flags))]).cwd, 'app_rvprof.log')).toContain('101 leaf various');
  });

  it('serves find_package', () => {
    const cwd = scratch();
    mustRun('cmake', ['-S', FIXTURES, '-B', '.', `-DCMAKE_PREFIX_PATH=${moved()}`], { cwd });
    expect(mustRun('cmake', ['--build', '.', '--verbose'], { cwd })).not.toContain(prefix);
    for (const name of ['with_veprof', 'with_static']) {
      expect(callsOf(runAlone([join(cwd, name)]).profile())).toEqual(PLAIN_CALLS);
    }
  });
});

describe('the Fortran modules', () => {
  it.for(['', '--static', '--fc gfortran', '--target sim-kernel'])('work with config %s', (options, context) => {
    const compiler = needTool(context, 'gfortran');
    const args = [cli, ...wordsOf(`config --cflags --libs ${options}`)];
    const flags = wordsOf(mustRun(process.execPath, args, { env: { XDG_CACHE_HOME: scratch() } }));
    const onCard = options.includes('sim-kernel');
    const program = build(compiler, join(FIXTURES, 'modules.f90'), [...(onCard ? ['-lvftrace'] : []), ...flags]);
    const { ending, profile } = runAlone(onCard ? [join(prefix, 'sim/bin/ve_exec'), program] : [program]);
    expect(ending).toEqual({ status: 0, stdout: 'outer<MAIN_<main<init\n', stderr: '' });
    expect(callsOf(profile(), 'outer')).toEqual({ outer: 1, 'outer step 0': 2, 'outer step 1': 2 });
    expect(profile()).toMatchObject({ warnings: [], marks: [{ name: 'step 0' }] });
    expect(profile().series.map(({ name, values }) => [name, ...values])).toEqual([['residual', 0.25]]);
  });

  it('are made by the next build once gfortran is installed', (context) => {
    const [compiler, folder, bin] = [needTool(context, 'gfortran'), scratch(), scratch()];
    const hidden = process.env.PATH.split(':').filter((each) => existsSync(join(each, 'gfortran')));
    const env = { PATH: `${bin}:${process.env.PATH}` };
    const needed = { C_COMPILER: 'cc', MAKE_PROGRAM: 'make', AR: 'ar', RANLIB: 'ranlib' };
    const tools = Object.entries(needed).map(([variable, name]) => `-DCMAKE_${variable}=${needTool(context, name)}`);
    const options = ['-G', 'Unix Makefiles', ...tools, `-DCMAKE_IGNORE_PATH=${hidden.join(';')}`];
    mustRun('cmake', ['-S', join(root, 'native/hooks'), '-B', folder, ...options], { env });
    expect(readFileSync(join(folder, 'CMakeCache.txt'), 'utf8')).toContain('GFORTRAN-NOTFOUND');
    symlinkSync(compiler, join(bin, 'gfortran'));
    mustRun('cmake', ['--build', folder, '--parallel', '2'], { env });
    expect(existsSync(join(folder, 'prefix/include/rvprof.mod'))).toBe(true);
  });

  it('need a compiler that exists', () => {
    const { status, stderr } = veprof(['config', '--cflags', '--fc', 'absent-compiler']);
    expect([status, stderr]).toEqual([2, 'veprof: cannot find the Fortran compiler absent-compiler\n']);
  });
});

it.for(['riscv64', 'aarch64'])('builds for %s, and profiles there', (machine, context) => {
  const [compiler, qemu] = [needTool(context, `${machine}-linux-gnu-gcc`), needTool(context, `qemu-${machine}`)];
  const folder = scratch();
  mustRun('cmake', ['-S', join(root, 'native/hooks'), '-B', folder, `-DCMAKE_C_COMPILER=${compiler}`]);
  mustRun('cmake', ['--build', folder, '--parallel', '2']);
  const lib = join(folder, 'prefix/lib');
  for (const linking of ['-static', `-Wl,-rpath,${lib}`]) {
    const program = build(compiler, PLAIN, [`-I${lib}/../include`, `-L${lib}`, linking, '-lrvprof']);
    const { ending, cwd, profile } = runAlone([qemu, '-L', `/usr/${machine}-linux-gnu`, program, '7']);
    expect(ending).toEqual({ status: 7, stdout: '101\n', stderr: '' });
    expect(callsOf(profile())).toEqual(PLAIN_CALLS);
    expect(profile().stacks[0].inclusiveNs).toBeGreaterThan(0);
    expect(logRows(cwd, 'app_rvprof.log')).toContain('101 leaf various');
  }
});
