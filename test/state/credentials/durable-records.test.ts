import { beforeAll, describe, expect, it } from '@jest/globals';
import { Callers } from 'nestjs-jakarta-security';
import { watchedCredentials } from '../../mechanisms/api-key/setup.js';
import { type Part, startPart } from '../../support/own-part.js';

const source = 'https://login.example';
const owner = (name: string, uniqueId?: string) => ({ name, source, uniqueId });

describe("a part's durable records", () => {
  const credentialStore = watchedCredentials();
  let part: Part;
  const records = (kind = 'counter') => part.services.durableRecords<number>(kind);
  const valuesOf = async (who, kind?: string) => (await records(kind).list(who)).map(({ value }) => value);
  beforeAll(async () => void (part = await startPart('express', { credentialStore })));

  it('give an id to one owner, within each kind', async () => {
    const added = await Promise.all(['ada', 'bob'].map((name) => records().add(owner(name), 'é'.repeat(1400), 1)));
    expect(added).toEqual([true, false]);
    expect(await records('link').add(owner('bob'), 'é'.repeat(1400), 2)).toBe(true);
    expect(await records().get('é'.repeat(1400))).toMatchObject({ owner: { name: 'ada', source }, value: 1 });
    expect([await valuesOf(owner('bob')), await valuesOf(owner('bob'), 'link')]).toEqual([[], [2]]);
  });

  it('lose no update, and let one of many take a step', async () => {
    await records().add(owner('cy'), 'count', 0);
    const race = (change) => Promise.all(Array.from({ length: 12 }, () => records().update('count', change)));
    await race((count) => count + 1);
    expect((await race((step) => (step < 20 ? step + 8 : undefined))).filter(Boolean)).toEqual([20]);
    expect(await records().update('none', () => 1)).toBeUndefined();
  });

  it('are seen by every reader while they move to the id, and belong to it from then on', async () => {
    for (const kind of ['counter', 'link']) await records(kind).add(owner('di'), 'moved', 3);
    const seen = await Promise.all(Array.from({ length: 8 }, () => valuesOf(owner('di', '4'))));
    expect(new Set(seen.map(String))).toEqual(new Set(['3']));
    expect([await valuesOf(owner('di', '5')), await records().delete(owner('di', '5'), 'moved')]).toEqual([[], false]);
    expect(await valuesOf({ uniqueId: 4, source }, 'link')).toEqual([3]);
    expect(await valuesOf({ uniqueId: 4, source: 'elsewhere' })).toEqual([]);
  });

  it('go with Callers.forget, whatever their kind, and only they', async () => {
    for (const kind of ['counter', 'link']) await records(kind).add(owner('eve', '6'), 'of eve', 6);
    await records().add({ name: 'eve', source: 'elsewhere', uniqueId: '6' }, 'of her namesake', 7);
    await part.nest.get(Callers).forget(owner('eve', '6'));
    expect([await valuesOf({ name: 'eve' }), await valuesOf({ name: 'eve' }, 'link')]).toEqual([[7], []]);
  });

  it('do not count as absent if they cannot be read', async () => {
    await records().add(owner('flo', '7'), 'later', 1);
    const [stored] = credentialStore.written.at(-1) as any[];
    await credentialStore.update(stored.key, stored.revision, { ...stored, payload: '{"v":2}' });
    await expect(valuesOf(owner('flo', '7'))).rejects.toMatchObject({ status: 503, code: 'RECORD_UNREADABLE' });
  });

  it('refuse what could not be read back, and need the store', async () => {
    await expect(records().add(owner('gus'), 'big', 'x'.repeat(40_000) as never)).rejects.toThrow('32 KiB');
    await expect(records().add({ name: 'gus' } as never, 'odd', 1)).rejects.toThrow('a name and a source');
    expect(() => records('Not a kind')).toThrow('lower-case');
    const { services } = await startPart('express');
    expect(() => services.durableRecords('counter')).toThrow('credentialStore is required');
  });
});
