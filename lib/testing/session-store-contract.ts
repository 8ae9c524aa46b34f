import assert from 'node:assert/strict';
import type { Awaitable } from '../base/awaitable.js';
import { randomId } from '../base/ids.js';
import type { SessionRecord, SessionStore } from '../state/sessions/session-store.js';

/** One rule of `SessionStore`, for any test runner. It uses random keys, so the store need not be empty. */
export interface SessionStoreCheck {
  /** A title for the test that runs it. */
  readonly name: string;
  /** Rejects if the store breaks the rule. */
  run(store: SessionStore): Promise<void>;
}

const HOUR_MS = 3_600_000;
const RACERS = 12;
const ROUNDS = 5;

function sample(fields: Partial<SessionRecord> = {}): SessionRecord {
  const now = Date.now();
  const defaults = { kind: 'login', revision: 0, touchedAt: now, expiresAt: now + HOUR_MS, payload: '{"n":1}' };
  return { key: randomId(), tags: [randomId()], ...defaults, ...fields };
}

async function stored(store: SessionStore, fields?: Partial<SessionRecord>): Promise<SessionRecord> {
  const record = sample(fields);
  assert.equal(await store.create(record), true);
  return record;
}

// Field by field, since a store's objects may have another prototype or more fields.
function fieldsOf(record: SessionRecord | undefined): unknown[] | undefined {
  if (record === undefined) return undefined;
  const { key, kind, revision, touchedAt, expiresAt, tags, payload } = record;
  return [key, kind, revision, touchedAt, expiresAt, [...tags].sort(), payload];
}

async function keysWith(store: SessionStore, tag: string): Promise<string[]> {
  return Array.from(await store.find(tag), ({ key }) => key).sort();
}

async function assertHolds(store: SessionStore, record: SessionRecord): Promise<void> {
  assert.deepEqual(fieldsOf(await store.get(record.key)), fieldsOf(record));
  for (const tag of record.tags) {
    const found = (await store.find(tag)).filter(({ key }) => key === record.key);
    assert.deepEqual(Array.from(found, fieldsOf), [fieldsOf(record)]);
  }
}

async function assertLacks(store: SessionStore, { key, tags }: SessionRecord): Promise<void> {
  assert.equal(await store.get(key), undefined);
  for (const tag of tags) assert.equal((await keysWith(store, tag)).includes(key), false);
}

async function assertStaysAbsent(store: SessionStore, record: SessionRecord, revision: number = 0): Promise<void> {
  const expiresAt = Date.now() + HOUR_MS;
  await assertLacks(store, record);
  assert.equal(await store.update(record.key, revision, { payload: 'late', expiresAt }), false);
  await store.touch(record.key, { touchedAt: Date.now(), expiresAt });
  await assertLacks(store, record);
  assert.equal(await store.delete(record.key), false);
}

/** Gives the number of the one racer who won. */
async function race(attempt: (racer: number) => Awaitable<boolean>): Promise<number> {
  const results = await Promise.all(Array.from({ length: RACERS }, async (_, racer) => attempt(racer)));
  assert.equal(results.filter(Boolean).length, 1);
  return results.indexOf(true);
}

async function raceToCreate(store: SessionStore, key: string): Promise<void> {
  const rivals = Array.from({ length: RACERS }, (_, racer) => sample({ key, payload: `racer ${racer}` }));
  const winner = await race((racer) => store.create(rivals[racer] as SessionRecord));
  for (const [racer, rival] of rivals.entries()) {
    if (racer === winner) await assertHolds(store, rival);
    else for (const tag of rival.tags) assert.deepEqual(await keysWith(store, tag), []);
  }
}

type Checks = Record<string, SessionStoreCheck['run']>;

const rules: Checks = {
  'gives back a record, by key and by each tag': async (store) => {
    await assertHolds(store, await stored(store, { revision: 3, tags: Array.from({ length: 6 }, () => randomId()) }));
    await assertHolds(store, await stored(store, { key: randomId(48), kind: 'sixteenletterswd', tags: [] }));
  },
  'keeps any text as it is': async (store) => {
    for (const payload of ['', '007', 'null', `'"\\ ? $1 :key %s \0\n é 漢 😀 `]) {
      await assertHolds(store, await stored(store, { payload }));
    }
  },
  'keeps a payload of 2 MiB': async (store) => {
    const { key } = await stored(store, { kind: 'request', payload: 'x'.repeat(2 * 1024 * 1024) });
    assert.ok((await store.get(key))?.payload === 'x'.repeat(2 * 1024 * 1024));
    assert.equal(await store.delete(key), true);
  },
  'tells keys and tags apart by letter case': async (store) => {
    const stem = randomId();
    const lower = await stored(store, { key: `a${stem}`, tags: [`t${stem}`] });
    const upper = await stored(store, { key: `A${stem}`, tags: [`T${stem}`] });
    assert.deepEqual(await keysWith(store, `t${stem}`), [lower.key]);
    assert.equal(await store.delete(lower.key), true);
    await assertHolds(store, upper);
  },
  'does not create over a live record': async (store) => {
    const record = await stored(store);
    const tag = randomId();
    assert.equal(await store.create(sample({ key: record.key, kind: 'anonymous', tags: [tag] })), false);
    await assertHolds(store, record);
    assert.deepEqual(await keysWith(store, tag), []);
  },
  'creates over an expired record, whose tags go with it': async (store) => {
    const tag = randomId();
    const { key } = await stored(store, { tags: [tag] });
    await store.touch(key, { touchedAt: Date.now(), expiresAt: Date.now() - 1 });
    await assertHolds(store, await stored(store, { key }));
    assert.deepEqual(await keysWith(store, tag), []);
  },
  'updates only at the current revision': async (store) => {
    const record = await stored(store);
    const change = { payload: 'changed', expiresAt: record.expiresAt + 1000 };
    assert.equal(await store.update(record.key, 1, change), false);
    await assertHolds(store, record);
    assert.equal(await store.update(record.key, 0, change), true);
    assert.equal(await store.update(record.key, 0, { ...change, payload: 'stale' }), false);
    assert.equal(await store.update(record.key, 1, change), true);
    await assertHolds(store, { ...record, ...change, revision: 2 });
  },
  'touches the clock and nothing else': async (store) => {
    const record = await stored(store);
    const clock = { touchedAt: record.touchedAt + 5, expiresAt: record.expiresAt + HOUR_MS };
    await store.touch(record.key, clock);
    await assertHolds(store, { ...record, ...clock });
  },
  'deletes at a revision only if the record is at it': async (store) => {
    const record = await stored(store, { revision: 1 });
    assert.equal(await store.delete(record.key, 0), false);
    await assertHolds(store, record);
    assert.equal(await store.delete(record.key, 1), true);
    await assertLacks(store, record);
  },
  'never inserts on update or touch': (store) => assertStaysAbsent(store, sample()),
  'never revives a deleted record': async (store) => {
    const record = await stored(store);
    assert.equal(await store.delete(record.key), true);
    await assertStaysAbsent(store, record);
  },
  'never revives an expired record': async (store) => {
    const record = await stored(store);
    assert.equal(await store.update(record.key, 0, { payload: 'last', expiresAt: Date.now() }), true);
    await assertStaysAbsent(store, record, 1);
    await assertStaysAbsent(store, await stored(store, { expiresAt: Date.now() - 1 }));
  },
  'finds every record of a tag, and no other': async (store) => {
    const tag = randomId();
    const records = await Promise.all(Array.from({ length: 30 }, () => stored(store, { tags: [randomId(), tag] })));
    await stored(store);
    assert.deepEqual(await keysWith(store, tag), records.map(({ key }) => key).sort());
  },
};

const races: Checks = {
  'lets one of many create a key': (store) => raceToCreate(store, randomId()),
  'lets one of many create over an expired record': async (store) => {
    await raceToCreate(store, (await stored(store, { expiresAt: Date.now() - 1 })).key);
  },
  'lets one of many update a revision': async (store) => {
    const record = await stored(store);
    const winner = await race((racer) =>
      store.update(record.key, 0, { payload: `${racer}`, expiresAt: record.expiresAt }),
    );
    await assertHolds(store, { ...record, revision: 1, payload: `${winner}` });
  },
  'lets one of many delete a record': async (store) => {
    const { key } = await stored(store);
    await race(() => store.delete(key));
  },
  'lets either an update or a delete have a revision': async (store) => {
    const { key, expiresAt } = await stored(store);
    await race((racer) => (racer % 2 ? store.delete(key, 0) : store.update(key, 0, { payload: 'new', expiresAt })));
  },
  'loses no update to a touch': async (store) => {
    const record = await stored(store);
    const { key, touchedAt, expiresAt } = record;
    const touch = (): Awaitable<void> => store.touch(key, { touchedAt, expiresAt });
    await Promise.all([touch(), store.update(key, 0, { payload: 'new', expiresAt }), touch()]);
    await assertHolds(store, { ...record, revision: 1, payload: 'new' });
  },
  'keeps a record deleted while others write to it': async (store) => {
    const record = await stored(store);
    const { key, touchedAt, expiresAt } = record;
    const writes = (): Awaitable<unknown>[] => [
      store.update(key, 0, { payload: 'late', expiresAt }),
      store.touch(key, { touchedAt, expiresAt }),
    ];
    await Promise.all([...writes(), store.delete(key), ...writes()]);
    await assertLacks(store, record);
  },
};

function repeated(run: SessionStoreCheck['run']): SessionStoreCheck['run'] {
  return async (store) => {
    for (let round = 0; round < ROUNDS; round++) await run(store);
  };
}

/** What every `SessionStore` must do, races included. */
export const sessionStoreContract: readonly SessionStoreCheck[] = [
  ...Object.entries(rules).map(([name, run]) => ({ name, run })),
  ...Object.entries(races).map(([name, run]) => ({ name, run: repeated(run) })),
];
