import { afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { Controller, Post } from '@nestjs/common';
import {
  accountIdentityStore,
  Callers,
  CurrentCaller,
  jsonAuthentication,
  RolesAllowed,
  SessionRegistry,
  tokenAuthentication,
  Tokens,
} from 'nestjs-jakarta-security';
import { gate } from '../../context/shared-queue.js';
import { startApplication } from '../../support/application.js';
import { byId, logIn, PLAIN_HASH, post, Site, type User } from './setup.js';

const { users, store } = new Site();
let beforeIssue: (() => Promise<unknown>) | undefined;
let app: Awaited<ReturnType<typeof startApplication>>;

@Controller()
@RolesAllowed('**')
class Issuer {
  constructor(private readonly tokens: Tokens) {}

  @Post('issue') async issue(@CurrentCaller() caller) {
    await beforeIssue?.();
    return this.tokens.issue(caller);
  }
  @Post('roles') roles(@CurrentCaller() caller) {
    return { roles: caller.roles };
  }
}

beforeAll(async () => {
  app = await startApplication('express', {
    controllers: [Issuer],
    security: {
      identityStores: [accountIdentityStore({ accounts: users, hashAlgorithm: PLAIN_HASH })],
      mechanisms: [jsonAuthentication(), tokenAuthentication()],
      secrets: ['s'.repeat(32)],
      session: { store },
    },
  });
}, 30_000);

afterEach(() => {
  beforeIssue = undefined;
  jest.restoreAllMocks();
});

const named = (user: User) => ({ name: user.name, ...byId(user) });
const revoke = (user: User) => app.nest.get(SessionRegistry).revokeAll(named(user));
const demote = (user: User) => ((user.groups = ['guest']), app.nest.get(Callers).changed(named(user)));

async function rolesOf({ json }) {
  const headers = { authorization: `Bearer ${json.access_token}` };
  return (await app.request('/roles', { body: {}, headers })).json?.roles;
}

describe.each<[string, (user: User) => Promise<unknown>, string[] | undefined]>([
  ['revokeAll', revoke, undefined],
  ['forget', (user) => app.nest.get(Callers).forget(named(user)), undefined],
  ['changed', demote, ['guest']],
])('%s', (_, call, roles) => {
  it('reaches a pair that a session buys after it was found, and before it is dealt with', async () => {
    const user = users.add();
    const browser = await logIn(app, user);
    const { key } = store.written.findLast(({ kind }) => kind === 'login');
    const [writing, written] = [gate(), gate()];
    for (const method of ['delete', 'update'] as const) {
      const write: (...all: any[]) => Promise<boolean> = store[method];
      jest.spyOn(store, method).mockImplementation(async (...all: any[]) => {
        if (all[0] === key) await (writing.open(), written.opened);
        return write(...all);
      });
    }
    const calling = call(user);
    await writing.opened;
    const pair = await post(browser, '/issue');
    expect(await rolesOf(pair)).toEqual(['user']);
    written.open();
    await calling;
    expect(await rolesOf(pair)).toEqual(roles);
  });

  it('holds for a request under way that goes on to revoke logins itself, and then issues a pair', async () => {
    const user = users.add();
    const browser = await logIn(app, user);
    const [arrived, called] = [gate(), gate()];
    beforeIssue = () => (arrived.open(), called.opened.then(() => revoke(user)));
    const pair = post(browser, '/issue');
    await arrived.opened;
    await call(user);
    called.open();
    expect(await rolesOf(await pair)).toEqual(roles);
  });
});

it('lets a request that nobody else has revoked issue a pair after its own revokeAll', async () => {
  const user = users.add();
  beforeIssue = () => revoke(user);
  expect(await rolesOf(await post(await logIn(app, user), '/issue'))).toEqual(['user']);
});
