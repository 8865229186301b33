// What each program in fixtures/veda prints, worked out from its inputs.

const sumTo = (count: number): number => (count * (count + 1)) / 2;

/** `since` is the first VEDA release that has what the fixture uses. In `brokenIn`, VEDA itself fails on it. */
export const vedaFixtures: { name: string; since?: string; brokenIn?: string; lines: string[] }[] = [
  { name: 'launch', lines: [`sum ${sumTo(1000) * 8 * 1.5 + 2 * 1000}`] },
  { name: 'stack-arguments', lines: ['101 103 106 110 total 110'] },
  { name: 'fortran', lines: ['10.5 21 31.5'] },
  { name: 'openmp', lines: [`streams 1, threads 8, sum ${sumTo(1000)}`] },
  { name: 'scalar-streams', lines: Array.from({ length: 8 }, (_, i) => `stream ${i}: ${sumTo(100 * (i + 1))}`) },
  { name: 'several-devices', lines: [`sum ${4 * sumTo(100)}`] },
  { name: 'delayed-allocation', lines: ['80 bytes, sum 285'] },
  { name: 'hmem', since: '1.4', lines: [`sum ${sumTo(100)}, first half ${sumTo(50)}`] },
  { name: 'host-functions', lines: ['host function sees 110', 'host function sees 220', 'result 220'] },
  {
    name: 'memset-and-copy',
    lines: [
      'abababababababab',
      'abcdabcdabcdabcd',
      'abcdefghabcdefgh',
      'abcdefghijklmnop',
      '................',
    ],
  },
  { name: 'memset-2d', brokenIn: '1.4.0', lines: ['xxx.....abcd....', 'xxx.....abcd....'] },
  { name: 'out-of-bounds', lines: ['VEDA_ERROR_OUT_OF_BOUNDS'] },
  { name: 'vera', lines: ['sum 4200'] },
  { name: 'cpp-api', since: '2.0', lines: [`returned ${sumTo(10)}, copied ${sumTo(10)}`] },
  {
    name: 'profiler-callback',
    since: '2.0',
    lines: ['second callback: VEDA_ERROR_CALLBACK_ALREADY_REGISTERED', 'issued 3, begun 3, ended 3, copied 800'],
  },
  {
    name: 'device-api',
    lines: [
      'address before allocating: VEDA_ERROR_UNKNOWN_VPTR',
      'allocate nothing: VEDA_ERROR_INVALID_ARGS',
      'allocate at an offset: VEDA_ERROR_OFFSETTED_VPTR_NOT_ALLOWED',
      'allocate: VEDA_SUCCESS',
      'allocate another size: VEDA_ERROR_INVALID_VALUE',
      'allocate the same size: VEDA_ERROR_VPTR_ALREADY_ALLOCATED',
      'same memory: 1',
      'swap: VEDA_SUCCESS',
      'size of the first: VEDA_ERROR_UNKNOWN_VPTR',
      'size of the second: VEDA_SUCCESS',
      '16 bytes, offset 3',
      'abababcd',
    ],
  },
];

/** A program that printed these lines, nothing on stderr, and ended well. */
export function cleanRun(lines: string[]): { status: number; stdout: string; stderr: string } {
  return { status: 0, stdout: lines.map((line) => `${line}\n`).join(''), stderr: '' };
}
