import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { gather, isLocal } from '../../runtime/output/staging.js';
import { run, scratch } from '../support/tools.js';
import { cli, veprof } from '../support/veprof.js';
import { manifestOf, newOutput, start, withoutPrivileges } from './support.js';

const recordIn = (dir: string, ...command: string[]) => veprof(['run', '--no-analyze', '-o', dir, ...command]);

describe('the output folder', () => {
  it('is private, and an earlier recording moves to .old', () => {
    const dir = newOutput();
    for (const word of ['one', 'two', 'three']) recordIn(`${dir}/`, 'echo', word);
    expect(manifestOf(dir).command).toEqual(['echo', 'three']);
    expect(manifestOf(`${dir}.old`).command).toEqual(['echo', 'two']);
    expect(readdirSync(dirname(dir))).toEqual(['veprof.data', 'veprof.data.old']);
    expect(readdirSync(dir).filter((name) => name.startsWith('.'))).toEqual([]);
    expect(statSync(dir).mode & 0o777).toBe(0o700);
  });

  it.each([['thesis.tex'], ['run.json'], ['thesis.tex', 'stray.vep']])('is never one that holds %s', (...names) => {
    const dir = scratch();
    for (const name of names) writeFileSync(join(dir, name), '{"mine": 1}');
    const before = statSync(dir).mtimeMs;
    expect(recordIn(dir, 'echo', 'ran')).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(/not a recording/),
    });
    expect(readdirSync(dir)).toEqual(names.toSorted());
    expect(statSync(dir).mtimeMs).toBe(before);
  });

  it("does not replace a user's own .old", () => {
    const dir = newOutput();
    recordIn(dir, 'echo', 'first');
    mkdirSync(`${dir}.old`);
    writeFileSync(`${dir}.old/notes`, 'mine');
    expect(recordIn(dir, 'true').status).toBe(2);
    expect(readFileSync(`${dir}.old/notes`, 'utf8')).toBe('mine');
    expect(manifestOf(dir).command).toEqual(['echo', 'first']);
  });

  it('may be a link, and reaches the program as an absolute path', () => {
    const [cwd, target] = [scratch(), scratch()];
    symlinkSync(target, join(cwd, 'veprof.data'));
    expect(veprof(['run', 'printenv', 'VEPROF_OUTPUT'], { cwd }).stdout).toBe(`${realpathSync(target)}\n`);
  });

  it('is refused in one line when it cannot be written', (context) => {
    const parent = scratch();
    chmodSync(parent, 0o500);
    const [wrapper, ...args] = withoutPrivileges(context);
    const result = run(wrapper, [...args, process.execPath, cli, 'run', '-o', join(parent, 'out'), 'echo', 'ran']);
    expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(/^.*permission denied.*\n$/) });
  });

  it('lets the program run when there is no room at all', () => {
    const args = [process.execPath, cli, 'run', '-o', newOutput(), 'sh', '-c', 'echo ran; exit 3'];
    const result = run('sh', ['-c', 'ulimit -f 0; exec "$@"', '-', ...args]);
    expect(result).toMatchObject({
      status: 3,
      stdout: 'ran\n',
      stderr: expect.stringMatching(/without being recorded/),
    });
  });

  it('is refused to a second run while the first goes on', async () => {
    const dir = newOutput();
    const first = start(['run', '--no-analyze', '-o', dir, 'sh', '-c', 'echo ready; cat']);
    await first.printed('ready');
    const second = recordIn(dir, 'echo', 'ran');
    expect(second).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(`process ${first.pid}`) });
    first.child.stdin.end();
    expect((await first.ended).status).toBe(0);
    expect(manifestOf(dir).runs).toHaveLength(1);
    expect(existsSync(`${dir}.old`)).toBe(false);
  });

  it('is kept for a run on another host until that falls silent', () => {
    const dir = newOutput();
    mkdirSync(join(dir, '.veprof-roster'), { recursive: true });
    const leases = [join(dir, '.veprof-roster/0.in'), join(dir, '.veprof-lock')];
    writeFileSync(leases[0], 'elsewhere 1234 5678');
    expect(recordIn(dir, 'true').stderr).toContain('process 1234 on elsewhere');
    writeFileSync(leases[1], 'elsewhere 1234 5678');
    for (const lease of leases) utimesSync(lease, 0, 0);
    expect(recordIn(dir, 'true').status).toBe(0);
  });
});

describe('staging', () => {
  it('records in local storage, and moves the files at the end', () => {
    const [dir, storage] = [newOutput(), scratch()];
    const script = 'echo $VEPROF_OUTPUT; echo data > $VEPROF_OUTPUT/file; cat "$0/run.json" >&2';
    const { stdout, stderr } = recordIn(dir, '--stage', storage, 'sh', '-c', script, dir);
    expect(dirname(stdout.trim())).toBe(storage);
    expect(stderr).toContain(`its files are in ${stdout.trim()}`);
    expect(readFileSync(join(dir, 'file'), 'utf8')).toBe('data\n');
    expect(manifestOf(dir).warnings).toEqual([]);
    expect(readdirSync(storage)).toEqual([]);
  });

  it('keeps what it cannot move, and says where', () => {
    const stage = scratch();
    writeFileSync(join(stage, 'file'), 'data');
    expect(gather(stage, join(scratch(), 'gone'))).toContain(stage);
    expect(readdirSync(stage)).toEqual(['file']);
  });

  it('trusts only the file systems that it knows to be local', () => {
    expect([isLocal('/dev/shm'), isLocal('/proc')]).toEqual([true, false]);
  });
});
