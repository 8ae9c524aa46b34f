import { describe, expect, it } from '@jest/globals';
import { platforms } from '../../support/application.js';
import { SlowRecords } from '../../support/slow-records.js';
import { start, stores } from './setup.js';

describe.each(platforms)('a revocation during a login by cookie on %s', (platform) => {
  it.each(stores)('leaves no session behind, with %s', async (_name, store) => {
    const records = new SlowRecords();
    const app = await start(platform, store(), { sessions: true, session: { store: records } });
    const { token } = await app.login();
    const { create } = records;
    records.create = async (record) => {
      if (record.kind === 'login') await app.registry.revokeAll({ name: 'reza' });
      return create(record);
    };
    const { sid } = await app.redeem(token);
    expect((await app.visit({ sid })).status).toBe(401);
    expect(await app.registry.list({ name: 'reza' })).toEqual([]);
  });
});
