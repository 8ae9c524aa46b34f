import { describe, expect, it } from '@jest/globals';
import { startSite, watchedCredentials, watchedSessions } from '../../mechanisms/api-key/setup.js';
import { passTime } from '../../support/clock.js';
import { fixture } from '../../support/fixtures.js';

const { key, info, record, copy } = fixture('api-key-v1.json');
const caller = { name: 'Zoë', uniqueId: '7', source: 'accounts', roles: ['staff'], scopes: ['orders:read'] };

async function open(stored, ...copies) {
  passTime(copy.touchedAt - Date.now());
  const [credentialStore, store] = [watchedCredentials(), watchedSessions()];
  await credentialStore.create(stored);
  for (const each of copies) await store.create(each);
  return startSite('express', { credentialStore, session: { store } });
}

describe('an API key of version 1', () => {
  it('is listed by its id and by its name, and logs in', async () => {
    const site = await open(record);
    for (const who of [{ name: 'Zoë' }, { uniqueId: 7, source: 'accounts' }])
      expect(await site.keys.list(who)).toEqual([info]);
    site.users.add({ name: 'Zoë', uniqueId: 7 });
    expect((await site.use(key)).json).toMatchObject(caller);
  });

  it('logs in by its copy, which a change finds', async () => {
    const site = await open(record, copy);
    expect((await site.use(key)).json).toMatchObject(caller);
    await site.callers.changed({ uniqueId: 7, source: 'accounts' });
    expect(await site.statusOf(key)).toBe(401);
  });

  it('is 503 if it is of a later version', async () => {
    const site = await open({ ...record, payload: record.payload.replace('"value":{"v":1', '"value":{"v":2') });
    site.users.add({ name: 'Zoë', uniqueId: 7 });
    expect(await site.statusOf(key)).toBe(503);
  });
});
