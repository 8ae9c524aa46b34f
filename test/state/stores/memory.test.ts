import { describe, expect, it, jest } from '@jest/globals';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { HOUR, record } from './open-store.js';

function fill(store: MemorySessionStore, count: number, fields) {
  const keys = Array.from({ length: count }, (_, index) => `${fields.kind}-${index}`);
  for (const key of keys) store.create(record({ key, ...fields }));
  return keys;
}

describe('the memory store', () => {
  it.each([
    { kind: 'anonymous', payload: '{}', count: 20_050, kept: 20_000 },
    { kind: 'anonymous', payload: 'x'.repeat(2 ** 20), count: 40, kept: 31 },
    { kind: 'transaction', payload: '{}', count: 20_050, kept: 20_000 },
    { kind: 'transaction', payload: 'x'.repeat(2 ** 20), count: 40, kept: 31 },
    { kind: 'suspended', payload: 'x'.repeat(2 ** 20), count: 40, kept: 31 },
    { kind: 'request', payload: 'x'.repeat(2 ** 20), count: 80, kept: 63 },
    { kind: 'token', payload: '{}', count: 250_050, kept: 250_000 },
    { kind: 'other', payload: '{}', count: 100_050, kept: 100_000 },
  ])(
    'keeps the newest $kept of $count records of kind $kind, and evicts no login',
    ({ kind, payload, count, kept }) => {
      const store = new MemorySessionStore();
      store.create(record({ key: 'login' }));
      const present = fill(store, count, { kind, payload }).map((key) => store.get(key) !== undefined);
      expect([present.indexOf(true), present.lastIndexOf(false)]).toEqual([count - kept, count - kept - 1]);
      expect(store.get('login')).toBeDefined();
      store.close();
    },
  );

  it('makes a caller who logs in without end push out only their own oldest logins', () => {
    const store = new MemorySessionStore();
    store.create(record({ key: 'bystander', tags: ['other'] }));
    const keys = fill(store, 251_000, { kind: 'login', tags: ['caller', 'caller-in-source'] });
    expect(store.find('caller').map(({ key }) => key)).toEqual(keys.slice(-1000));
    expect(store.get('bystander')).toBeDefined();
    store.close();
  });

  it('sweeps records that nobody asks for again, and stops when closed', () => {
    jest.useFakeTimers();
    const start = Date.now();
    const store = new MemorySessionStore();
    store.create(record({ key: 'short', expiresAt: start + 1000 }));
    store.create(record({ key: 'long', expiresAt: start + HOUR }));
    jest.advanceTimersByTime(60_000);
    jest.setSystemTime(start);
    expect([store.get('short')?.key, store.get('long')?.key]).toEqual([undefined, 'long']);
    store.close();
    expect(jest.getTimerCount()).toBe(0);
  });
});
