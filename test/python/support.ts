// Runs the scripts in fixtures/python on the stand-in, with NEC's unchanged py-veo.
import { delimiter, join } from 'node:path';
import type { TestContext } from 'vitest';
import { needTool, needWheel, root } from '../support/tools.js';
import { compile, type VedaProgram } from '../veda/support.js';

// This py-veo was compiled against NumPy 1. It brings its own renamed libveo, which the preloaded one overrides.
const wheels = ['py-veo==1.5.0', 'numpy==1.26.4'];
export const pythonFolder = join(root, 'fixtures/python');

/** `name` is a script's file name without the extension. */
export function pythonProgram(context: TestContext, name: string): VedaProgram {
  const kernels = compile(context, join(pythonFolder, 'kernels.c'), ['-shared', '-fPIC']);
  return {
    command: needTool(context, 'python3'),
    args: ['-B', join(pythonFolder, `${name}.py`), kernels],
    env: { PYTHONPATH: wheels.map((wheel) => needWheel(context, wheel)).join(delimiter) },
  };
}
