import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openInPerfetto } from '../export/perfetto-ui.js';
import { INSTRUMENT } from '../offload/support.js';
import { scratch } from '../support/tools.js';
import { compileKernels, compilePlain, record, type RecordOptions } from '../support/veprof.js';
import { HOST_LIBRARY, launch } from './support.js';

function traceOf(source: string, text: string, options: RecordOptions = {}): Uint8Array {
  const { dir } = record(launch(compileKernels(source, INSTRUMENT), text, 'kernel'), { ...options, analyze: true });
  return readFileSync(join(dir, 'trace.pftrace'));
}

it('draws an arrow from each VH call to its host function', async (context) => {
  const library = compilePlain('card/host-functions.c', [...HOST_LIBRARY, ...INSTRUMENT]);
  const perfetto = await openInPerfetto(context, traceOf('card/vh-call.c', library));
  expect(await perfetto.importErrors()).toEqual([]);
  expect((await perfetto.arrows()).filter((arrow) => !/kernel|service/.test(arrow))).toEqual([
    'exchange -> exchange',
    'refuse -> refuse',
    ...Array(4).fill('reverse -> reverse'),
    'weigh -> weigh',
  ]);
});

it('spans VE AIO operations beyond their submits', async (context) => {
  const env = { VEPROF_SIM_BANDWIDTH: '4e6' };
  const perfetto = await openInPerfetto(context, traceOf('card/aio.c', join(scratch(), 'data'), { env }));
  expect(await perfetto.importErrors()).toEqual([]);
  const spans = await perfetto.rows(`select name, extract_arg(arg_set_id, 'debug.bytes') from slice
    where name in ('ve_aio_read', 've_aio_write') and dur >= 149000000 order by ts`);
  expect(spans).toContainEqual(['ve_aio_write', 1_000_000]);
  expect(spans).toContainEqual(['ve_aio_read', 600_000]);
});
