import { describe, expect, test } from 'vitest';
import { BUILDS, expectTimeKept, expectWhole, GCC, instrument, LINKED, profileOf } from './support.js';

const JUMPS = {
  main: 1,
  'main attempt': 1000,
  'main attempt inlined': 1000,
  'main attempt inlined jump': 1000,
  'main attempt inlined jump note': 1000,
  'main attempt note': 1000,
  'main attempt jump': 1000,
  'main attempt jump note': 1000,
  'main attempt large': 1000,
  'main descend': 6,
  'main descend note': 1,
  'main rest_after_jump': 1,
  'main rest_after_jump jump': 1,
  'main rest_after_jump jump note': 1,
  'main note': 1,
};

describe.for(BUILDS)('$compiler $level', (build) => {
  test('longjmp ends the calls that it leaves, when it leaves them', (context) => {
    const { calls, at, profile } = profileOf([instrument(context, 'longjmp.c', build)]);
    expect(calls).toEqual(JUMPS);
    expect(at('main rest_after_jump').exclusiveNs).toBeGreaterThan(49e6);
    expectTimeKept(profile, at('main'));
    expectWhole(profile);
  });

  test('an exception ends the calls that it leaves', (context) => {
    const { calls, at, profile } = profileOf([instrument(context, 'exceptions.cc', build, LINKED)]);
    expect(calls).toEqual({
      main: 1,
      'main attempt()': 1000,
      'main attempt() guarded()': 1000,
      'main attempt() guarded() fail()': 1000,
      'main attempt() guarded() fail() note()': 1000,
      'main attempt() guarded() Guard::~Guard()': 1000,
      'main attempt() note()': 1000,
      'main attempt() fail()': 2000,
      'main attempt() fail() note()': 2000,
      'main attempt() large()': 1000,
      'main attempt() recovery': 1000,
      'main retry()': 1,
      'main retry() fail()': 2000,
      'main retry() fail() note()': 2000,
      'main retry() fail_too()': 1000,
      'main descend(int)': 6,
      'main note()': 1,
    });
    expectTimeKept(profile, at('main'));
    expectWhole(profile);
  });

  test('an inlined function that an exception left does not become its own caller', (context) => {
    const { calls, at } = profileOf([instrument(context, 'inlined-throw.cc', build)]);
    expect(calls).toEqual({ main: 1, 'main step(int)': 1000, 'main step(int) check(int)': 1000 });
    expect(at('main step(int)').recursiveCalls).toBeUndefined();
  });

  test('no call is ended early by arrays on the stack, callbacks, an alternate stack or a coroutine', (context) => {
    expect(profileOf([instrument(context, 'stack-shapes.c', build)]).calls).toEqual({
      main: 1,
      'main sized': 100,
      'main sized outer': 100,
      'main sized outer inner': 100,
      'main sized outer inner leaf': 100,
      'main huge': 1,
      'main huge outer': 1,
      'main huge outer inner': 1,
      'main huge outer inner leaf': 1,
      'main compare': 1,
      'main compare leaf': 1,
      'main signalled': 1,
      'main signalled handler': 1,
      'main signalled handler leaf': 1,
      'main switching': 1,
      'main switching coroutine': 1,
      'main switching coroutine leaf': 1,
      'main leaf': 1,
    });
  });

  test('a handler that interrupts a hook is recorded under what it interrupted', (context) => {
    const { calls, total, stdout, profile } = profileOf([instrument(context, 'signals.c', build)]);
    expect(`${total('count_signal')} ${total('step')}\n`).toBe(stdout);
    expect(total('handler')).toBe(500);
    const inHandler = Object.keys(calls).filter((path) => path.includes('handler'));
    for (const path of inHandler) expect(path).toMatch(/^main spin( step)? handler( count_signal)?$/);
    expect(calls['main afterwards']).toBe(1);
    expectWhole(profile);
  });

  test('recording goes on after a handler jumps out of a hook', (context) => {
    const { calls, total, stdout, profile } = profileOf([instrument(context, 'signals.c', build), 'jump']);
    const [signals = 0, steps = 0] = stdout.split(' ').map(Number);
    expect(total('count_signal')).toBe(signals);
    // A jump may come between a call's entry and its body.
    expect(total('step')).toBeGreaterThanOrEqual(steps);
    expect(total('step')).toBeLessThanOrEqual(steps + signals);
    for (const path of Object.keys(calls)) {
      expect(path).toMatch(/^main( step| afterwards| spin( step)?( handler( count_signal)?)?)?$/);
    }
    const afterwards = profile.stacks.at(-1)?.id ?? -1;
    expect(profile.threads[0]?.costs.get(afterwards)?.calls).toBe(1);
    expectWhole(profile);
  });
});

test('the checked longjmp of _FORTIFY_SOURCE is followed too', (context) => {
  expect(profileOf([instrument(context, 'longjmp.c', GCC, ['-D_FORTIFY_SOURCE=2'])]).calls).toEqual(JUMPS);
});
