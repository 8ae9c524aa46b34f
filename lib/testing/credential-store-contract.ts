import assert from 'node:assert/strict';
import type { Awaitable } from '../base/awaitable.js';
import { randomId } from '../base/ids.js';
import type { CredentialStore, CredentialRecord } from '../state/credentials/credential-store.js';

/** One rule of `CredentialStore`, for any test runner. It uses random keys, so the store need not be empty. */
export interface CredentialStoreCheck {
  /** A title for the test that runs it. */
  readonly name: string;
  /** Rejects if the store breaks the rule. */
  run(store: CredentialStore): Promise<void>;
}

const RACERS = 12;
const ROUNDS = 3;

function sample(fields: Partial<CredentialRecord> = {}): CredentialRecord {
  const defaults = { kind: 'api-key', revision: 2 ** 30, payload: JSON.stringify({ n: randomId() }) };
  return { key: randomId(), owner: randomId(), ownerName: randomId(), ...defaults, ...fields };
}

async function stored(store: CredentialStore, fields?: Partial<CredentialRecord>): Promise<CredentialRecord> {
  const record = sample(fields);
  assert.equal(await store.create(record), true);
  return record;
}

// Field by field, since a store's objects may have another prototype or more fields.
function fieldsOf(record: CredentialRecord | undefined): unknown[] | undefined {
  return record && [record.key, record.kind, record.revision, record.owner, record.ownerName, record.payload];
}

async function keysOf(store: CredentialStore, owner: string): Promise<string[]> {
  return Array.from(await store.find(owner), ({ key }) => key).sort();
}

async function assertHolds(store: CredentialStore, record: CredentialRecord): Promise<void> {
  assert.deepEqual(fieldsOf(await store.get(record.key)), fieldsOf(record));
  for (const owner of [record.owner, record.ownerName])
    assert.deepEqual(Array.from(await store.find(owner), fieldsOf), [fieldsOf(record)]);
}

async function assertOwnsNothing(store: CredentialStore, { owner, ownerName }: CredentialRecord): Promise<void> {
  for (const each of [owner, ownerName]) assert.deepEqual(await keysOf(store, each), []);
}

async function assertLacks(store: CredentialStore, record: CredentialRecord): Promise<void> {
  assert.equal(await store.get(record.key), undefined);
  await assertOwnsNothing(store, record);
}

function changeTo({ owner, ownerName, payload }: CredentialRecord): Parameters<CredentialStore['update']>[2] {
  return { owner, ownerName, payload };
}

/** Gives the one rival who won. */
async function race<T>(rivals: readonly T[], attempt: (rival: T) => Awaitable<boolean>): Promise<T> {
  const results = await Promise.all(rivals.map(async (rival) => attempt(rival)));
  assert.equal(results.filter(Boolean).length, 1);
  return rivals[results.indexOf(true)] as T;
}

function rivalsOf(fields: Partial<CredentialRecord>): CredentialRecord[] {
  return Array.from({ length: RACERS }, () => sample(fields));
}

/** The rules that every `credentialStore` must keep, races included. */
export const credentialStoreContract: readonly CredentialStoreCheck[] = [
  {
    name: 'gives back a record as it was stored',
    async run(store) {
      const payload = `"\\'; -- Zoë 🔑 \0 ${'x'.repeat(65_000)}`;
      await assertHolds(store, await stored(store, { payload, kind: 'k'.repeat(32), key: randomId(48) }));
    },
  },
  {
    name: 'knows nothing of other keys and owners',
    async run(store) {
      await stored(store);
      await assertLacks(store, sample());
    },
  },
  {
    name: 'tells keys and owners apart by letter case',
    async run(store) {
      const base = randomId();
      const spelt = (letter: string): Partial<CredentialRecord> => ({
        key: base + letter,
        owner: base + letter,
        ownerName: letter + base,
      });
      for (const record of [await stored(store, spelt('a')), await stored(store, spelt('A'))])
        await assertHolds(store, record);
    },
  },
  {
    name: 'does not create over a record',
    async run(store) {
      const record = await stored(store);
      const rival = sample({ key: record.key });
      assert.equal(await store.create(rival), false);
      await assertHolds(store, record);
      await assertOwnsNothing(store, rival);
    },
  },
  {
    name: "finds all of an owner's records, of every kind",
    async run(store) {
      const { owner, ownerName } = sample();
      const keys: string[] = [];
      for (let count = 0; count < 30; count++)
        keys.push((await stored(store, { owner, ownerName, kind: `kind-${count % 3}` })).key);
      const namesake = await stored(store, { ownerName });
      assert.deepEqual(await keysOf(store, owner), keys.toSorted());
      assert.deepEqual(await keysOf(store, ownerName), [...keys, namesake.key].sort());
    },
  },
  {
    name: 'updates only at the revision, and moves the record to its new owner',
    async run(store) {
      const record = await stored(store);
      const next = sample({ key: record.key, revision: record.revision + 1 });
      assert.equal(await store.update(record.key, next.revision, changeTo(next)), false);
      await assertHolds(store, record);
      assert.equal(await store.update(record.key, record.revision, changeTo(next)), true);
      assert.equal(await store.update(record.key, record.revision, changeTo(record)), false);
      await assertHolds(store, next);
      await assertOwnsNothing(store, record);
    },
  },
  {
    name: 'never revives a deleted record',
    async run(store) {
      const [record, other] = [await stored(store), await stored(store)];
      assert.equal(await store.delete(record.key), true);
      assert.equal(await store.update(record.key, record.revision, changeTo(record)), false);
      assert.equal(await store.delete(record.key), false);
      await assertLacks(store, record);
      await assertHolds(store, other);
      await assertHolds(store, await stored(store, { key: record.key }));
    },
  },
  {
    name: 'lets one of many create a record',
    async run(store) {
      for (let round = 0; round < ROUNDS; round++) {
        const rivals = rivalsOf({ key: randomId() });
        const winner = await race(rivals, (rival) => store.create(rival));
        await assertHolds(store, winner);
        for (const rival of rivals) if (rival !== winner) await assertOwnsNothing(store, rival);
      }
    },
  },
  {
    name: 'lets one of many update a revision',
    async run(store) {
      for (let round = 0; round < ROUNDS; round++) {
        const { key, revision } = await stored(store);
        const rivals = rivalsOf({ key, revision: revision + 1 });
        await assertHolds(store, await race(rivals, (rival) => store.update(key, revision, changeTo(rival))));
      }
    },
  },
  {
    name: 'lets one of many delete a record',
    async run(store) {
      for (let round = 0; round < ROUNDS; round++) {
        const record = await stored(store);
        await race(rivalsOf({}), () => store.delete(record.key));
        await assertLacks(store, record);
      }
    },
  },
  {
    name: 'lets a deletion win over an update beside it',
    async run(store) {
      for (let round = 0; round < RACERS; round++) {
        const record = await stored(store);
        const both = [store.update(record.key, record.revision, changeTo(record)), store.delete(record.key)];
        assert.equal((await Promise.all(both.map(async (each) => each)))[1], true);
        await assertLacks(store, record);
      }
    },
  },
];
