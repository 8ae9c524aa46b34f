import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  accountIdentityStore,
  apiKeyAuthentication,
  ApiKeys,
  basicAuthentication,
  CurrentCaller,
  inMemoryCredentialStore,
  RolesAllowed,
} from 'nestjs-jakarta-security';
import { servers, startGraphQl, U } from '../../platform/graphql/setup.js';
import { adapterFor, connect, libraries } from '../../platform/socket-client.js';
import { startSite, Users, watchedSessions } from './setup.js';

@WebSocketGateway()
@RolesAllowed('staff')
class Feed {
  @SubscribeMessage('me') me(@CurrentCaller() caller) {
    return { event: 'answer', data: caller.name };
  }
}

describe.each(libraries)('an API key on a socket of %s', (library) => {
  it('counts until it is revoked, or its owner has changed', async () => {
    const site = await startSite('express', {}, new Users(), { providers: [Feed], main: adapterFor(library) });
    const [first, second] = [await site.enrol(), await site.enrol()];
    const sockets = [
      await connect(library, site.url, { 'x-api-key': first.key }),
      await connect(library, site.url, { authorization: `Bearer ${second.key}` }),
    ];
    const ask = () => Promise.all(sockets.map((socket) => socket.ask('me')));
    expect(await ask()).toEqual([first.user.name, second.user.name]);
    await site.keys.revoke(first.who, first.id);
    second.user.groups = [];
    await site.callers.changed(second.who);
    expect(await ask()).toEqual([U, 'FORBIDDEN']);
    await expect(connect(library, site.url, { 'x-api-key': first.key })).rejects.toThrow(U);
  });
});

describe('a socket that only listens', () => {
  afterEach(() => void jest.restoreAllMocks());

  it('is closed in the round after its key is revoked, however rarely the mechanism is asked by then', async () => {
    const store = watchedSessions();
    const site = await startSite('express', { session: { store } }, new Users(), { providers: [Feed] });
    const { key, who, id, user } = await site.enrol();
    const other = await site.keys.create(who, { label: 'other' });
    const revoked = await connect('socket.io', site.url, { 'x-api-key': key });
    const kept = await connect('socket.io', site.url, { 'x-api-key': other.key });
    // A check that seems slow is followed by the longest pause.
    let now = performance.now();
    jest.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
    for (store.calls = []; store.calls.length < 12;) await sleep(50);
    await site.keys.revoke(who, id);
    expect(await Promise.race([revoked.next(), sleep(8000, 'still open', { ref: false })])).toBe(U);
    expect(await kept.ask('me')).toBe(user.name);
  });
});

describe.each([servers[0], servers[2]])('an API key with $name', (server) => {
  it('names the caller of a query, over HTTP and over a socket', async () => {
    const users = new Users();
    const { name } = users.add({ groups: ['member'] });
    const app = await startGraphQl(server, {
      mechanisms: [apiKeyAuthentication(), basicAuthentication()],
      identityStores: [accountIdentityStore({ accounts: users })],
      credentialStore: inMemoryCredentialStore(),
    });
    const keys = app.nest.get(ApiKeys);
    const { id, key } = await keys.create({ name }, { label: 'ci' });
    const both = async () => [
      await app.ask('{ me }', { 'x-api-key': key }),
      await app.open('{ me }', {}, { token: key })(),
    ];
    expect(await both()).toEqual([{ me: name }, { me: name }]);
    await keys.revoke({ name }, id);
    expect(await both()).toEqual([{ me: U }, { me: U }]);
  });
});
