import { describe, expect, it } from '@jest/globals';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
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
import { startSite, Users } from './setup.js';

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
