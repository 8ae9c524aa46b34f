import { expect, it } from '@jest/globals';
import { Script, startApi } from '../../mechanisms/json/setup.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { anonymous, login } = fixture('session-data-v1.json');

describeEachStore('session data of version 1', ({ platform, restore }) => {
  it("opens in an anonymous session and in a login's, and a later version costs no login", async () => {
    const later = { ...login.record, payload: login.record.payload.replace('"appData":{"v":1', '"appData":{"v":2') };
    const app = await startApi(platform, { session: await restore(anonymous.record, login.record) });
    async function contentOf({ cookies }) {
      const script = new Script(app);
      for (const [name, value] of Object.entries<string>(cookies)) script.cookies.set(name, value);
      return [await script.name(), await script.read('basket'), await script.read('__proto__')];
    }
    expect(await contentOf(anonymous)).toEqual([undefined, [{ id: 7, note: 'héllo' }], 1]);
    expect(await contentOf(login)).toEqual(['reza', [{ id: 7, note: 'héllo' }], 1]);

    await restore(later);
    expect(await contentOf(login)).toEqual(['reza', undefined, undefined]);
    expect(app.logs.join()).toContain("A session's data is damaged or of a later format");
  });
});
