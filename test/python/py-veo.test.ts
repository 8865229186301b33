import { expect, test } from 'vitest';
import { cleanRun } from '../veda/expected.js';
import { pythonFixtures } from './expected.js';
import { runPythonFixture } from './support.js';

test.for(pythonFixtures)('py-veo runs $name on the stand-in', ({ name, lines }, context) => {
  expect(runPythonFixture(context, name)).toMatchObject(cleanRun(lines));
});
