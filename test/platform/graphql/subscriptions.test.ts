import { beforeAll, describe, expect, it } from '@jest/globals';
import { basicAuthentication } from 'nestjs-jakarta-security';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { passTime } from '../../support/clock.js';
import { FakeProvider } from '../../support/fake-provider.js';
import { bus, filteredFor } from './resolvers.js';
import { admin, elsewhere, F, type GraphQlApplication, servers, startGraphQl, U } from './setup.js';

describe.each(servers)('GraphQL subscriptions with $name on $platform', (server) => {
  let app: GraphQlApplication;
  beforeAll(async () => void (app = await startGraphQl(server)));

  it('checks a subscriber at subscribe', async () => {
    expect(await app.open('subscription { changes { id } }')()).toBe(U);
    expect(await app.open('subscription { filtered { id } }')()).toBe(U);
    expect(await app.open('subscription { filtered { id } }', admin)()).toBe(F);
  });

  it('shows filter, resolve and fields the subscriber, and stops at a logout', async () => {
    const cookie = await app.logIn('member');
    const next = await app.subscribe('subscription { filtered { id viewer balance } }', cookie);
    filteredFor.length = 0;
    await app.ask('mutation { a: publish(id: "skip") b: publish(id: "1") }', admin);
    expect(await next()).toEqual({ filtered: { id: '1 for member', viewer: 'member', balance: F } });
    await app.ask('mutation { logout }', cookie);
    await app.ask('mutation { publish(id: "2") }', admin);
    expect(await next()).toBe(U);
    expect(filteredFor).toEqual(['member', 'member']);
  });

  it('does not lend the publisher to an anonymous subscriber', async () => {
    const next = await app.subscribe('subscription { news { viewer balance } }');
    await app.ask('mutation { publish(id: "1") }', admin);
    expect(await next()).toEqual({ news: { viewer: null, balance: U } });
  });

  it('ignores the cookies of a socket from another origin, whatever its parameters say', async () => {
    const cookie = await app.logIn('member');
    const query = 'subscription { changes { viewer } }';
    const refused = app.open(query, { ...cookie, ...elsewhere }, { 'sec-fetch-site': 'same-origin' })();
    const next = await app.subscribe(query, { ...cookie, origin: app.url });
    expect(await refused).toBe(U);
    bus.emit('event', '1');
    expect(await next()).toEqual({ changes: { viewer: 'member' } });
  });

  it('checks a token’s scopes, takes it from connectionParams, and stops when it expires', async () => {
    const provider = await FakeProvider.start();
    const { ask, subscribe } = await startGraphQl(server, {
      mechanisms: [bearerAuthentication({ issuer: provider.issuer, audience: 'api' }), basicAuthentication()],
    });
    const token = async (scope) => ({
      authorization: `Bearer ${await provider.sign(provider.claims({ aud: 'api', scope }))}`,
    });
    expect(await ask('{ scoped }', await token('write'))).toEqual({ scoped: F });
    expect(await ask('{ scoped }', await token('read'))).toEqual({ scoped: 'scoped' });
    const next = await subscribe('subscription { changes { id } }', {}, await token('read'));
    bus.emit('event', '1');
    expect(await next()).toEqual({ changes: { id: '1' } });
    passTime(24 * 3600_000);
    bus.emit('event', '2');
    expect(await next()).toBe(U);
  });
});
