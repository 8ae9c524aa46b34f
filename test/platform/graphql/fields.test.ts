import { beforeAll, describe, expect, it } from '@jest/globals';
import { basic } from '../../support/application.js';
import { admin, F, type GraphQlApplication, member, servers, startGraphQl, U } from './setup.js';

const EVERYTHING = '{ open admin nobody me who total perRequest account { id balance owner viewer audited } }';
const ANONYMOUS = {
  open: 'open',
  admin: U,
  nobody: F,
  me: U,
  who: null,
  total: U,
  perRequest: U,
  account: { id: '1', balance: U, owner: U, viewer: null, audited: U },
};
const ADMIN = {
  open: 'open',
  admin: 'admin',
  nobody: F,
  me: 'admin',
  who: 'admin',
  total: 'total',
  perRequest: 'perRequest',
  account: { id: '1', balance: 'balance', owner: 'admin', viewer: 'admin', audited: 'audited' },
};
const MEMBER = {
  open: 'open',
  admin: F,
  nobody: F,
  me: 'member',
  who: 'member',
  total: F,
  perRequest: F,
  account: { id: '1', balance: F, owner: 'member', viewer: 'member', audited: 'audited' },
};

describe.each(servers)('the rules of GraphQL fields with $name on $platform', (server) => {
  let app: GraphQlApplication;
  beforeAll(async () => void (app = await startGraphQl(server)));

  it.each([
    ['by default', {}],
    ['with field enhancers', { fieldResolverEnhancers: ['guards', 'filters', 'interceptors'] }],
    ['with a context of its own', { context: () => ({ req: { headers: {} } }) }],
  ])('decides each field for each caller, over HTTP and over a socket, %s', async (_title, options) => {
    const { ask, open } = await startGraphQl(server, {}, options);
    const callers = [{}, member, admin, basic('admin', 'wrong')];
    const expected = [ANONYMOUS, MEMBER, ADMIN, ANONYMOUS];
    expect(await Promise.all(callers.map((headers) => ask(EVERYTHING, headers)))).toEqual(expected);
    expect(await Promise.all(callers.map((headers) => open(EVERYTHING, headers)()))).toEqual(expected);
  });

  it('authenticates once for all the fields of a request', async () => {
    for (const headers of [admin, member, basic('admin', 'wrong')]) {
      app.store.checks = 0;
      await app.ask(EVERYTHING, headers);
      expect(app.store.checks).toBe(1);
    }
  });

  it('applies a URL constraint with no login page, no second authentication, and to sockets too', async () => {
    const { store, post, ask, open } = await startGraphQl(server, {
      constraints: [{ urlPatterns: ['/graphql'], rolesAllowed: ['admin'] }],
    });
    const refused = await post('{ open }', { accept: 'text/html' });
    expect([refused.status, refused.headers.location, refused.headers['set-cookie']]).toEqual([
      401,
      undefined,
      undefined,
    ]);
    store.checks = 0;
    expect(await ask(EVERYTHING, admin)).toEqual(ADMIN);
    expect(store.checks).toBe(1);
    expect(await open('{ open }', member)()).not.toEqual({ open: 'open' });
    expect(await open('{ open }', admin)()).toEqual({ open: 'open' });
  });

  if (server.name === 'Apollo') {
    it('applies the endpoint’s constraint to a socket on a path of its own', async () => {
      const { open } = await startGraphQl(
        server,
        { constraints: [{ urlPatterns: ['/graphql'], rolesAllowed: ['admin'] }] },
        { subscriptions: { 'graphql-ws': { path: '/live' } } },
      );
      const answers = [{}, member, admin].map((headers) => open('{ open }', headers, {}, '/live')());
      expect(await Promise.all(answers)).toEqual([{ open: U }, { open: F }, { open: 'open' }]);
    });
  }

  it('closes what has no decorator under protectAllRoutes', async () => {
    const { ask } = await startGraphQl(server, { protectAllRoutes: true });
    const query = '{ open plain account { viewer } }';
    expect(await ask(query)).toEqual({ open: 'open', plain: U, account: { viewer: U } });
    expect(await ask(query, member)).toEqual({ open: 'open', plain: 'plain', account: { viewer: 'member' } });
  });

  it('keeps protected fields out of caches', async () => {
    const { post } = await startGraphQl(
      server,
      {},
      server.name === 'Apollo'
        ? {
            plugins: [
              (await import('@apollo/server/plugin/cacheControl')).ApolloServerPluginCacheControl({
                defaultMaxAge: 60,
              }),
            ],
          }
        : {},
    );
    expect((await post('{ admin }', admin)).headers['cache-control']).toBe('no-store');
    expect((await post('{ admin }')).headers['cache-control']).toBe('no-store');
    expect((await post('{ open }')).headers['cache-control']).not.toBe('no-store');
  });
});
