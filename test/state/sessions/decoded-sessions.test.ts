import { describe, expect, it } from '@jest/globals';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { DecodedSessions } from '../../../lib/state/sessions/decoded-sessions.js';
import { record } from '../stores/open-store.js';

const decodedFrom = ({ payload }) => ({ payload, content: { v: 1 as const, createdAt: 0 }, caller: undefined });

describe.each([true, false])('decoded sessions, where records last: %s', (recordsLast) => {
  it('serve a record whose clock has moved, and not one whose payload has changed', () => {
    const [store, sessions] = [new MemorySessionStore(), new DecodedSessions(recordsLast)];
    const { key, revision, expiresAt } = record();
    store.create(record({ key, kind: 'login', payload: 'first' }));
    const decoded = decodedFrom(store.get(key)!);
    sessions.set(store.get(key)!, decoded);
    store.touch(key, { touchedAt: Date.now(), expiresAt });
    expect(sessions.get(store.get(key)!)).toBe(decoded);
    store.update(key, revision, { payload: 'second', expiresAt });
    expect(sessions.get(store.get(key)!)).toBeUndefined();
    store.close();
  });

  it.each([
    ['small logins', 'login', 1024, recordsLast ? 10_001 : 10_000],
    ['large logins', 'login', 1025, 10_000],
    ['anonymous sessions', 'anonymous', 10, 10_000],
  ])('keep a bounded number of %s', (_, kind, size, kept) => {
    const sessions = new DecodedSessions(recordsLast);
    const payload = 'x'.repeat(size);
    const records = Array.from({ length: 10_001 }, (_each, n) => record({ key: `key${n}`, kind, payload }));
    for (const each of records) sessions.set(each, decodedFrom(each));
    expect(records.filter((each) => sessions.get(each))).toHaveLength(kept);
  });
});
