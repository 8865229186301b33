// Runs the scripts in fixtures/python on the stand-in, with NEC's unchanged py-veo.
import { delimiter, join } from 'node:path';
import type { TestContext } from 'vitest';
import { needTool, needWheel, root } from '../support/tools.js';
import { compile, simulate } from '../veda/support.js';

// This py-veo was compiled against NumPy 1. It brings its own renamed libveo, which the preloaded one overrides.
const wheels = ['py-veo==1.5.0', 'numpy==1.26.4'];
const fixtures = join(root, 'fixtures/python');

/** The one way that tests start a py-veo script. `name` is its file name without the extension. */
export function runPythonFixture(context: TestContext, name: string) {
  const python = needTool(context, 'python3');
  const env = { PYTHONPATH: wheels.map((wheel) => needWheel(context, wheel)).join(delimiter) };
  const kernels = compile(context, join(fixtures, 'kernels.c'), ['-shared', '-fPIC']);
  return simulate(python, [join(fixtures, `${name}.py`), kernels], { env });
}
