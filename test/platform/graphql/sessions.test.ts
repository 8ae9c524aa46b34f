import { beforeAll, describe, expect, it } from '@jest/globals';
import { elsewhere, F, type GraphQlApplication, outcome, servers, startGraphQl, U } from './setup.js';

describe.each(servers)('sessions over GraphQL with $name on $platform', (server) => {
  let app: GraphQlApplication;
  beforeAll(async () => void (app = await startGraphQl(server)));

  it('logs in and out in a mutation', async () => {
    expect(await app.ask('mutation { login(name: "admin", password: "no") publish(id: "1") }')).toEqual({
      login: 'SEND_FAILURE',
      publish: U,
    });
    expect(await app.ask('mutation { login(name: "admin", password: "pw") publish(id: "1") }')).toEqual({
      login: 'SUCCESS',
      publish: '1',
    });
    const cookie = await app.logIn('member');
    expect(await app.ask('{ me }', cookie)).toEqual({ me: 'member' });
    expect(await app.ask('mutation { logout publish(id: "1") }', cookie)).toEqual({ logout: 'out', publish: U });
    expect(await app.ask('{ me }', cookie)).toEqual({ me: U });
  });

  it('refuses the cookies of a cross-site request', async () => {
    const cookie = await app.logIn('member');
    expect(await app.ask('{ open me who }', { ...cookie, ...elsewhere })).toEqual({ open: 'open', me: F, who: null });
    expect(await app.ask('mutation { login(name: "admin", password: "pw") }', elsewhere)).toEqual({ login: F });
    const get = async (headers) =>
      outcome(
        (
          await app.request('/graphql?query=%7Bme%7D', {
            headers: { ...cookie, 'apollo-require-preflight': '1', ...headers },
          })
        ).json,
      );
    expect([await get(elsewhere), await get({ origin: app.url })]).toEqual([{ me: F }, { me: 'member' }]);
  });
});
