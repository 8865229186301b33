// What each program in fixtures/veda prints and does, worked out from its inputs.

const sumTo = (count: number): number => (count * (count + 1)) / 2;

type Counts = Record<string, number>;

export interface VedaFixture {
  name: string;
  /** The first VEDA release that has what the fixture uses. */
  since?: string;
  /** A release in which VEDA itself fails on it. */
  brokenIn?: string;
  lines: string[];
  calls: Counts;
  kernels: Counts;
  /** Under `allocated`, `leaked`, `memset` and each direction of copy. Zeros are left out. */
  bytes: Counts;
}

const session = { vedaInit: 1, vedaCtxCreate: 1, vedaModuleLoad: 1, vedaExit: 1 };
const oneKernel = { ...session, vedaModuleGetFunction: 1 };
const oneLaunch = { ...oneKernel, vedaLaunchKernelEx: 1 };
const oneArray = { vedaMemAlloc: 1, vedaMemFree: 1 };
const inAndOut = { ...oneArray, vedaMemcpyHtoD: 1, vedaMemcpyDtoH: 1 };

function each(count: number, ...names: string[]): Counts {
  return Object.fromEntries(names.map((name) => [name, count]));
}

export const templateKernel =
  'long generated::layers::fused_bias_activation_and_reduction<long, ChannelsLastMemoryLayout, ' +
  'RectifiedLinearActivation, AccumulateInDoublePrecision>(VEDAdeviceptr_*, unsigned long, long)';

export const vedaFixtures: VedaFixture[] = [
  {
    name: 'launch',
    lines: [`sum ${sumTo(1000) * 8 * 1.5 + 2 * 1000}`],
    calls: { ...oneLaunch, ...inAndOut, vedaModuleGetFunction: 2, vedaLaunchKernel: 3, vedaCtxSynchronize: 1 },
    kernels: { twice: 3, multiply: 1 },
    bytes: each(8000, 'allocated', 'h2d', 'd2h'),
  },
  {
    name: 'stack-arguments',
    lines: ['101 103 106 110 total 110'],
    calls: { ...oneLaunch, vedaCtxSynchronize: 1 },
    kernels: { running_sums: 1 },
    bytes: {},
  },
  {
    name: 'fortran',
    lines: ['10.5 21 31.5'],
    calls: { ...oneLaunch, ...inAndOut, vedaArgsSetPtr: 1 },
    kernels: { saxpy: 1 },
    bytes: each(12, 'allocated', 'h2d', 'd2h'),
  },
  {
    name: 'openmp',
    lines: [`streams 1, threads 8, sum ${sumTo(1000)}`],
    calls: { ...oneLaunch, vedaStreamSynchronize: 1 },
    kernels: { parallel_sum: 1 },
    bytes: {},
  },
  {
    name: 'scalar-streams',
    lines: Array.from({ length: 8 }, (_, i) => `stream ${i}: ${sumTo(100 * (i + 1))}`),
    calls: {
      ...oneKernel,
      ...each(8, 'vedaMemAllocAsync', 'vedaMemcpyHtoDAsync', 'vedaLaunchKernelEx', 'vedaMemFreeAsync'),
      vedaStreamSynchronize: 8,
      vedaCtxSynchronize: 1,
    },
    kernels: { sum: 8 },
    bytes: each(800 * sumTo(8), 'allocated', 'h2d'),
  },
  {
    name: 'several-devices',
    lines: [`sum ${4 * sumTo(100)}`],
    calls: {
      ...each(1, 'vedaInit', 'vedaExit', 'vedaMemcpyHtoD', 'vedaMemcpyDtoD', 'vedaMemcpyDtoH'),
      ...each(2, 'vedaCtxCreate', 'vedaModuleLoad', 'vedaModuleGetFunction', 'vedaMemAlloc', 'vedaMemFree'),
      ...each(2, 'vedaLaunchKernelEx', 'vedaCtxSynchronize'),
    },
    kernels: { twice: 2 },
    bytes: each(1600, 'allocated', 'h2d', 'd2h'),
  },
  {
    name: 'delayed-allocation',
    lines: ['80 bytes, sum 285'],
    calls: { ...oneLaunch, ...each(1, 'vedaMemAllocAsync', 'vedaMemSize', 'vedaMemcpyDtoH', 'vedaMemFree') },
    kernels: { allocate_squares: 1 },
    bytes: each(80, 'allocated', 'd2h'),
  },
  {
    name: 'swap-and-kernel-free',
    lines: ['100 bytes left'],
    calls: {
      ...session,
      ...each(2, 'vedaMemAlloc', 'vedaModuleGetFunction', 'vedaLaunchKernelEx'),
      ...each(1, 'vedaMemSwap', 'vedaMemFree', 'vedaMemAllocAsync', 'vedaCtxSynchronize', 'vedaMemSize'),
    },
    kernels: { allocate_squares: 1, release: 1 },
    bytes: { allocated: 1180, leaked: 100 },
  },
  {
    name: 'hidden-synchronization',
    lines: ['slept 50 ms'],
    calls: { ...oneKernel, ...oneArray, vedaLaunchKernelEx: 2, vedaMemcpyDtoH: 1, vedaCtxSynchronize: 2 },
    kernels: { nap: 2 },
    bytes: each(8, 'allocated', 'd2h'),
  },
  {
    name: 'hmem',
    since: '1.4',
    lines: [`sum ${sumTo(100)}, first half ${sumTo(50)}`],
    calls: { ...oneLaunch, vedaHMemAlloc: 2, vedaHMemcpy: 3, vedaCtxSynchronize: 1, vedaHMemFree: 2 },
    kernels: { sum_at_address: 1 },
    bytes: { allocated: 1600, h2d: 800, d2d: 400, d2h: 400 },
  },
  {
    name: 'host-functions',
    lines: ['host function sees 110', 'host function sees 220', 'result 220'],
    calls: {
      ...oneKernel,
      ...oneArray,
      ...each(1, 'vedaMemcpyHtoD', 'vedaLaunchHostFunc', 'vedaLaunchHostFuncEx', 'vedaStreamSynchronize'),
      ...each(2, 'vedaLaunchKernelEx', 'vedaMemcpyDtoHAsync'),
    },
    kernels: { twice: 2 },
    bytes: { allocated: 80, h2d: 80, d2h: 160 },
  },
  {
    name: 'memset-and-copy',
    lines: ['abababababababab', 'abcdabcdabcdabcd', 'abcdefghabcdefgh', 'abcdefghijklmnop', '................'],
    calls: {
      ...session,
      ...each(2, 'vedaMemAlloc', 'vedaMemFree'),
      ...each(1, ...[8, 16, 32, 64, 128].map((bits) => `vedaMemsetD${bits}`), 'vedaMemcpyDtoD', 'vedaMemcpyDtoH'),
    },
    kernels: {},
    bytes: { allocated: 160, memset: 80 + 4 * 16, d2d: 80, d2h: 80 },
  },
  {
    name: 'memset-2d',
    brokenIn: '1.4.0',
    lines: ['xxx.....abcd....', 'xxx.....abcd....'],
    calls: {
      ...session,
      ...oneArray,
      ...each(1, 'vedaMemsetD8', 'vedaMemsetD2D8', 'vedaMemsetD2D32', 'vedaMemcpyDtoH'),
    },
    kernels: {},
    bytes: { allocated: 32, memset: 32 + 6 + 8, d2h: 32 },
  },
  {
    name: 'out-of-bounds',
    lines: ['VEDA_ERROR_OUT_OF_BOUNDS'],
    calls: { ...session, ...each(1, 'vedaMemAlloc', 'vedaMemsetD32Async', 'vedaStreamSynchronize') },
    kernels: {},
    bytes: each(16, 'allocated', 'leaked'),
  },
  {
    name: 'vera',
    lines: ['sum 4200'],
    calls: { ...oneLaunch, ...oneArray, ...each(1, 'vedaMemsetD32', 'vedaCtxSynchronize', 'veraMemcpy') },
    kernels: { twice: 1 },
    bytes: each(400, 'allocated', 'memset', 'd2h'),
  },
  {
    name: 'cpp-api',
    since: '2.0',
    lines: [`returned ${sumTo(10)}, copied ${sumTo(10)}`],
    calls: {
      ...each(1, 'veda::init', 'veda::exit', 'veda::Device::load', 'veda::Device::alloc', 'veda::Device::sync'),
      ...each(1, 'veda::CFunction::CFunction', 'veda::CFunction::operator()', 'veda::Future::wait'),
      ...each(1, 'veda::Ptr::from', 'veda::Ptr::to', 'veda::Ptr::~Ptr'),
    },
    kernels: { [templateKernel]: 1 },
    bytes: each(800, 'allocated', 'h2d', 'd2h'),
  },
  {
    name: 'cpp-exception',
    since: '2.0',
    lines: ['caught VEDA_ERROR_INVALID_VALUE', 'caught VEDA_ERROR_INVALID_VALUE'],
    calls: { ...each(1, 'veda::init', 'veda::Device::sync', 'veda::exit'), 'veda::Device::load': 2 },
    kernels: {},
    bytes: {},
  },
  {
    name: 'profiler-callback',
    since: '2.1',
    lines: ['second callback: VEDA_ERROR_CALLBACK_ALREADY_REGISTERED', 'issued 3, begun 3, ended 3, copied 800'],
    calls: { ...oneKernel, ...oneArray, vedaMemcpyHtoD: 1, vedaLaunchKernelEx: 3, vedaCtxSynchronize: 1 },
    kernels: { twice: 3 },
    bytes: each(800, 'allocated', 'h2d'),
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
    calls: { ...oneLaunch, vedaMemAllocAsync: 2, vedaCtxSynchronize: 1 },
    kernels: { try_device_api: 1 },
    bytes: each(16, 'allocated', 'leaked'),
  },
];

/** A program that printed these lines, nothing on stderr, and ended well. */
export function cleanRun(lines: string[]): { status: number; stdout: string; stderr: string } {
  return { status: 0, stdout: lines.map((line) => `${line}\n`).join(''), stderr: '' };
}
