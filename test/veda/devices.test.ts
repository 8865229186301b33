import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, type TestContext } from 'vitest';
import { mustRun, needTool, root, scratch } from '../support/tools.js';
import { cleanRun } from './expected.js';
import { compile, sim, simulate } from './support.js';

function shell(script: string, cards?: string) {
  return simulate('sh', ['-c', script], { env: { VEPROF_SIM_CARDS: cards, LC_ALL: 'C' } });
}

function readCardFile(context: TestContext, path: string, flags: string[] = []) {
  return simulate(compile(context, join(root, 'fixtures/veda/card-files.c'), flags), [path]);
}

test.for([[], ['-D_FILE_OFFSET_BITS=64', '-D_FORTIFY_SOURCE=2']])(
  'C reads an attribute with open and fopen, and cannot write it (flags %j)',
  (flags, context) => {
    expect(readCardFile(context, '/sys/class/ve/ve7/clock_base', flags)).toMatchObject(
      cleanRun(['open: 800', 'fopen: 800', 'append: Permission denied']),
    );
  },
);

test.for(['/sys/class/ve/ve8/clock_base', '/sys/class/ve/ve00/clock_base', '/sys/class/ve/ve0/x', '/dev/veslot8'])(
  '%s does not exist',
  (path, context) => {
    expect(readCardFile(context, path)).toMatchObject(cleanRun(['open: No such file or directory']));
  },
);

test('folders list as many cards as VEPROF_SIM_CARDS says, and 8 by default', () => {
  expect(shell('echo /dev/veslot* /sys/class/ve/*; cat /sys/class/ve/ve*/clock_chip', '2')).toMatchObject(
    cleanRun(['/dev/veslot0 /dev/veslot1 /sys/class/ve/ve0 /sys/class/ve/ve1', '1400', '1400']),
  );
  expect(shell('ls /sys/class/ve | wc -l')).toMatchObject(cleanRun(['8']));
});

test('each card is a character device of its own', () => {
  expect(shell('stat -c "%F %T" /dev/veslot0 /dev/ve5; test -c /dev/veslot7')).toMatchObject(
    cleanRun(['character special file 0', 'character special file 5']),
  );
});

test('the rest of /dev is listed as it is', () => {
  const others = "ls /dev | grep -Ev '^ve(slot)?[0-9]$'";
  expect(shell(others).stdout).toBe(mustRun('sh', ['-c', others], { env: { LC_ALL: 'C' } }));
});

test('other files are created, written and read as they are', (context) => {
  const file = join(scratch(), 'veslot0');
  expect(shell(`umask 027; echo first > '${file}'`).status).toBe(0);
  expect(statSync(file).mode & 0o777).toBe(0o640);
  expect(readFileSync(file, 'utf8')).toBe('first\n');
  expect(readCardFile(context, file)).toMatchObject(cleanRun(['open: first', 'fopen: first', 'append: allowed']));
});

test('udev knows the cards, and a libudev loaded with RTLD_LOCAL still answers for other devices', (context) => {
  const python = needTool(context, 'python3');
  const script = join(root, 'fixtures/python/udev_paths.py');
  const realAnswer = mustRun(python, [script, 'libudev.so.1', '/dev/null']).trim();
  expect(simulate(python, [script, '', '/dev/null', '/dev/veslot7'])).toMatchObject(
    cleanRun([realAnswer, '/sys/class/ve/ve7']),
  );
});

test('a library preloaded by a relative path finds its files after a change of directory', () => {
  const options = { cwd: sim, env: { LD_PRELOAD: 'lib/libvesim-devices.so' } };
  expect(mustRun('sh', ['-c', 'cd /; read mhz < /sys/class/ve/ve0/clock_base; echo $mhz'], options)).toBe('800\n');
});
