import type { Profile } from '../../analyzer/model.js';
import { ProfileBuilder } from '../support/profile-builder.js';

export const ODD_NAME = 'odd;"name"\n</script>\'); drop table calls; --é';

const LAUNCH = 'main > solve > vh:api:veo_call_async';
const KERNEL = `${LAUNCH} > ve:kernel:axpy`;

/** One of everything that a timeline shows. `solve` begins with `main`, and the launch with `solve`. */
export function offloadProfile(): Profile {
  const builder = new ProfileBuilder(
    {
      durationNs: 100_000,
      simulated: true,
      clocks: [{ process: 1, device: 0, driftPpm: 3, uncertaintyNs: 249.5, violations: 0 }],
      marks: [{ thread: 0, name: 'converged', timeNs: 70_000 }],
      series: [{ process: 0, name: 'residual', timesNs: [1000, 60_000], values: [0.5, 0.125] }],
    },
    { rank: 3 },
  );
  const card = builder.threadOf(builder.context());
  const helper = builder.thread(0, 'helper');
  const call = (path: string, startNs: number, endNs: number, rest = {}, thread = 0) =>
    builder.call(path, { startNs, endNs, ...rest }, thread);

  const submitStack = call(LAUNCH, 0, 1000, { submits: 0 });
  call('main > solve > vh:api:veo_async_write_mem', 2000, 3000, { submits: 1 });
  call('main > solve > vh:api:veo_call_wait_result', 4000, 41_000, { collects: 0 });
  call('main > solve > vh:api:veo_call_wait_result', 49_000, 50_000, { collects: 1 });
  call('main > solve', 0, 50_000, { exclusiveNs: 10_000 });
  call('main > vh:api:veo_alloc_mem', 50_000, 55_000, { submits: 2, collects: 2 });
  call('main > vh:api:veo_free_mem', 80_000, 85_000, { submits: 3, collects: 3 });
  call(`main > ${ODD_NAME}`, 90_000, 90_500, { args: { share: 0.25, note: 'x'.repeat(20_000) } });
  call('main', 0, 100_000, { exclusiveNs: 39_500 });

  const aio = call(`${KERNEL} > ve:io:ve_aio_write`, 11_000, 12_000, {}, card);
  call(`${KERNEL} > ve:io:ve_aio_write`, 13_000, 14_000, {}, card);
  const vhCall = call(`${KERNEL} > ve:vhcall:report`, 20_000, 30_000, {}, card);
  const stack = call(KERNEL, 10_000, 40_000, { runs: 0, exclusiveNs: 18_000 }, card);
  call(`${KERNEL} > ve:vhcall:report > report`, 22_000, 28_000, {}, helper);

  const request = (startNs: number, endNs: number, submitNs: number, rest: object) =>
    builder.request({ startNs, endNs, submitNs, submitStack, inferred: true, ...rest });
  request(10_000, 40_000, 0, { name: 'axpy', stack, inferred: false });
  request(40_000, 48_000, 2000, { kind: 'copy', name: 'veo_async_write_mem', bytes: 8192, readyNs: 40_000 });
  request(50_000, 54_000, 50_000, { kind: 'alloc', name: 'veo_alloc_mem', bytes: 4096, veAddress: 0x1000 });
  request(80_000, 84_000, 80_000, { kind: 'free', name: 'veo_free_mem', bytes: 4096, veAddress: 0x1000 });

  const write = { kind: 'io', name: 've_aio_write', side: 've', thread: card, stack: aio, asynchronous: true } as const;
  builder.operation({ ...write, startNs: 11_000, endNs: 33_000, blockedNs: 1000, bytes: 512, file: '/data/a' });
  builder.operation({ ...write, startNs: 13_000, endNs: 35_000, blockedNs: 1000, bytes: 256, file: '/data/b' });
  builder.operation({
    ...{ kind: 'vhcall', name: 'report', side: 've', thread: card, stack: vhCall, startNs: 20_000, endNs: 30_000 },
    ...{ bytes: 64, host: { thread: helper, startNs: 22_000, endNs: 28_000 } },
  });
  return builder.build();
}

export const OFFLOAD_ARROWS = [
  'axpy -> result',
  'copy h2d (inferred) -> veo_call_wait_result',
  'report -> report',
  'alloc (inferred) -> result',
  'veo_alloc_mem -> alloc (inferred)',
  'veo_async_write_mem -> copy h2d (inferred)',
  'veo_call_async -> axpy',
  'free (inferred) -> result',
  'veo_free_mem -> free (inferred)',
].sort();
