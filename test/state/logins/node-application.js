// One node of the application of two-nodes.test.ts, which also serves its table of users.
import { Body, Controller, Get, Param, Post, UseGuards } from '@nestjs/common';
import {
  accountIdentityStore,
  Callers,
  jsonAuthentication,
  SecurityContext,
  SecurityGuard,
  SecurityModule,
  SessionRegistry,
  tokenAuthentication,
} from 'nestjs-jakarta-security';
import { decorate, serve, settings } from '../../support/node-script.js';
import { sharedStores } from '../../support/node-stores.js';

class Pages {
  constructor(security) {
    this.security = security;
  }

  me() {
    return this.security.getCaller();
  }
}

class Desk {
  constructor(callers, registry) {
    this.callers = callers;
    this.registry = registry;
  }

  async call(method, who) {
    await (method === 'changed' ? this.callers.changed(who) : this.registry.revokeAll(who));
  }
}

decorate(Pages, {
  decorators: [Controller(), UseGuards(SecurityGuard)],
  inject: [SecurityContext],
  routes: { me: [Get('me')] },
});
Param('method')(Desk.prototype, 'call', 0);
Body()(Desk.prototype, 'call', 1);
decorate(Desk, {
  decorators: [Controller()],
  inject: [Callers, SessionRegistry],
  routes: { call: [Post('desk/:method')] },
});

const ask = (method) => async (key) => (await fetch(`${settings.users}/${method}/${key}`)).json();
const accounts = { findAccount: ask('findAccount'), findAccountById: ask('findAccountById') };
const hashAlgorithm = { generate: (password) => `=${password}`, verify: (password, hash) => hash === `=${password}` };
const [store, rememberMeIdentityStore] = await sharedStores(settings);
const security = SecurityModule.forRoot({
  mechanisms: [
    jsonAuthentication({ rememberMe: { cookieName: 'remember', cookieSecureOnly: false } }),
    tokenAuthentication(),
  ],
  identityStores: [accountIdentityStore({ accounts, hashAlgorithm })],
  rememberMeIdentityStore,
  secrets: ['s'.repeat(32)],
  session: { store },
});

await serve({ imports: [security], controllers: [Pages, Desk] });
