import type { Profile, Request } from '../../analyzer/model.js';
import { ProfileBuilder } from '../support/profile-builder.js';

export const US = 1000;
export const STEPS = 20;

export interface SampleOptions {
  /** Put in front of every name that a program chooses. */
  prefix?: string;
  stencilNs?: number;
}

/**
 * A 40 ms solver. Each of its steps copies the same 8 MB in 400 µs, runs `stencil` (300 µs unless changed, half of it in
 * `row`), and runs `dot` for 10 µs. Every request starts 5 µs after its submit and is collected 5 µs after its end.
 */
export function sampleProfile({ prefix = '', stencilNs = 300 * US }: SampleOptions = {}): Profile {
  const durationNs = 40_000 * US;
  const builder = new ProfileBuilder(
    { durationNs, command: [`${prefix}./solver`, '--steps', '20'], simulated: true, warnings: prefix ? [prefix] : [] },
    { host: `${prefix}node0` },
  );
  const card = builder.threadOf(builder.context());
  const solve = ['main', `${prefix}solve`];
  let nowNs = 10_000 * US;
  builder.call(['main', 'vh:api:veo_proc_create'], { startNs: 0, endNs: nowNs });

  const send = (api: string, workNs: number, fields: Partial<Request>): { startNs: number; endNs: number } => {
    const path = [...solve, `vh:api:${api}`];
    const submitStack = builder.stack(path, { callSite: { file: `/src/${prefix}solver.c`, line: 42 } });
    const [submitNs, startNs, endNs] = [nowNs, nowNs + 5 * US, nowNs + 5 * US + workNs];
    const collectedNs = (nowNs = endNs + 5 * US);
    const request = builder.request({ submitStack, submitNs, startNs, endNs, collectedNs, ...fields });
    const waitFromNs = fields.synchronous ? submitNs : submitNs + US;
    builder.wait({ request, startNs: waitFromNs, endNs: collectedNs });
    builder.call(path, { startNs: submitNs, endNs: fields.synchronous ? collectedNs : waitFromNs });
    if (!fields.synchronous)
      builder.call([...solve, 'vh:api:veo_call_wait_result'], { startNs: waitFromNs, endNs: collectedNs });
    return { startNs, endNs };
  };
  const launch = (name: string, workNs: number, inner?: string): void => {
    const path = [...solve, 'vh:api:veo_call_async', `ve:kernel:${prefix}${name}`];
    const { startNs, endNs } = send('veo_call_async', workNs, { name: prefix + name, stack: builder.stack(path) });
    if (inner) builder.call([...path, `ve:function:${prefix}${inner}`], { startNs, endNs: startNs + workNs / 2 }, card);
    builder.call(path, { startNs, endNs, exclusiveNs: inner ? workNs / 2 : workNs }, card);
  };
  const copy = { kind: 'copy', synchronous: true, veAddress: 64, hostAddress: 128 } as const;
  for (let step = 0; step < STEPS; step++) {
    send('veo_write_mem', 400 * US, { ...copy, name: 'veo_write_mem', bytes: 8e6 });
    launch('stencil', stencilNs, 'row');
    launch('dot', 10 * US);
  }
  send('veo_read_mem', 2 * US, { ...copy, name: 'veo_read_mem', direction: 'd2h', bytes: 8, veAddress: 8 });
  builder.call(solve, { startNs: 10_000 * US, endNs: nowNs, exclusiveNs: 0 });
  builder.call(['main', `${prefix}save`], { startNs: nowNs, endNs: durationNs });
  builder.call(['main'], { startNs: 0, endNs: durationNs, exclusiveNs: 0 });
  return builder.build();
}
