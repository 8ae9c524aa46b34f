import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { GuardedStore } from '../../lib/state/sessions/guarded-store.js';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

/** A store whose reads are answered only when the test says so. */
function setUp() {
  const pending: ((value: undefined) => void)[] = [];
  const store = new GuardedStore({ get: () => new Promise((resolve) => pending.push(resolve)) } as never);
  async function readFor(ms: number) {
    let state = 'waiting';
    (async () => store.get('key'))().then(
      () => (state = 'answered'),
      (error) => (state = error.code),
    );
    await jest.advanceTimersByTimeAsync(ms);
    return state;
  }
  async function answer(index: number) {
    pending.at(index)!(undefined);
    await jest.advanceTimersByTimeAsync(0);
  }
  return { pending, readFor, answer };
}

const OUTAGE = 'SESSION_STORE_UNAVAILABLE';

describe('a silent session store', () => {
  it('gets half a second after a timeout, and the whole timeout again after any answer', async () => {
    const { readFor, answer } = setUp();
    expect([await readFor(5000), await readFor(500)]).toEqual([OUTAGE, OUTAGE]);
    await answer(0);
    expect(await readFor(4999)).toBe('waiting');
  });

  it('is not inferred from one stalled call while others are answered', async () => {
    const { readFor, answer } = setUp();
    await readFor(0);
    await readFor(0);
    await answer(1);
    await jest.advanceTimersByTimeAsync(5000);
    expect(await readFor(4999)).toBe('waiting');
  });

  it('is given a bounded number of calls, and is still found to be back', async () => {
    const { pending, readFor, answer } = setUp();
    await readFor(5000);
    for (let call = 0; call < 1000; call++) await readFor(0);
    expect([await readFor(0), pending.length]).toEqual([OUTAGE, 1001]);
    await jest.advanceTimersByTimeAsync(500);
    await readFor(0);
    expect(pending).toHaveLength(1002);
    await answer(-1);
    expect(await readFor(4999)).toBe('waiting');
  });
});
