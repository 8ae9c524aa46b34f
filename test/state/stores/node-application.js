// One node of the application of two-nodes.test.ts.
import { Controller, Get, HttpCode, Post, UseGuards } from '@nestjs/common';
import {
  formAuthentication,
  inMemoryIdentityStore,
  SecurityContext,
  SecurityGuard,
  SecurityModule,
  SessionRegistry,
} from 'nestjs-jakarta-security';
import { decorate, serve, settings } from '../../support/node-script.js';
import { sharedStores } from '../../support/node-stores.js';

class AccountController {
  constructor(security, sessions) {
    this.security = security;
    this.sessions = sessions;
  }

  async me() {
    const caller = this.security.getCaller();
    return { name: caller.name, remembered: caller.remembered, sessions: (await this.sessions.list(caller)).length };
  }

  async logout() {
    await this.security.logout();
  }

  async revokeAll() {
    await this.sessions.revokeAll(this.security.getCaller());
  }
}

decorate(AccountController, {
  decorators: [Controller(), UseGuards(SecurityGuard)],
  inject: [SecurityContext, SessionRegistry],
  routes: { me: [Get('me')], logout: [Post('logout'), HttpCode(200)], revokeAll: [Post('revoke-all'), HttpCode(200)] },
});

const [store, rememberMeIdentityStore] = await sharedStores(settings);
const callers = ['ada', 'bob', 'cy', 'di', 'ed'].map((callerName) => ({ callerName, password: 'secret' }));
const security = SecurityModule.forRoot({
  mechanisms: [
    formAuthentication({
      loginToContinue: { loginPage: '/login', useForwardToLogin: false },
      rememberMe: { cookieName: 'remember', cookieSecureOnly: false },
    }),
  ],
  identityStores: [inMemoryIdentityStore({ callers })],
  rememberMeIdentityStore,
  session: { store },
});

await serve({ imports: [security], controllers: [AccountController] });
