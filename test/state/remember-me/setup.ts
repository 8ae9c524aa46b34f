import { Body, Controller, Get, Injectable, Post } from '@nestjs/common';
import { randomUUID } from 'node:crypto';
import {
  AutoApplySession,
  CredentialValidationResult,
  IdentityStoreHandler,
  inMemoryRememberMeStore,
  RememberMe,
  RolesAllowed,
  SecurityContext,
  SessionRegistry,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { type Platform, startApplication } from '../../support/application.js';
import type { Reply } from '../../support/http-client.js';
import { rezaStore, ServletController } from '../../support/query-mechanism.js';

export const COOKIE = 'JREMEMBERMEID';
export const REZA = 'name=reza&password=secret1';
export const ALEX = 'name=alex&password=secret2';

/** A store as an application would write it from §3.2.6. */
export class OwnStore {
  readonly tokens = new Map<string, CredentialValidationResult>();
  readonly calls: string[] = [];
  failing: string[] = [];

  validate({ token }) {
    this.note('validate');
    return this.tokens.get(token) ?? CredentialValidationResult.INVALID_RESULT;
  }

  generateLoginToken(principal, groups, _caller?) {
    this.note('generateLoginToken');
    const token: string = randomUUID();
    this.tokens.set(token, CredentialValidationResult.valid({ caller: principal, groups }));
    return token;
  }

  removeLoginToken(token) {
    this.note('removeLoginToken');
    this.tokens.delete(token);
  }

  private note(method: string) {
    this.calls.push(method);
    if (this.failing.includes(method)) throw new Error('connection refused');
  }
}

export const stores = [
  ['the built-in store', () => inMemoryRememberMeStore()],
  ["an application's store", () => new OwnStore()],
] as const;

/** Logs in with the parameters `name` and `password`, or with the credential of `authenticate`. */
export function mechanism(options = {}, { sessions = false, name = 'query', onCall = () => {} } = {}) {
  @Injectable()
  class Mechanism {
    readonly name = name;

    constructor(private readonly handler: IdentityStoreHandler) {}

    async validateRequest(request, _response, context) {
      onCall();
      const [caller, password] = [request.getParameter('name'), request.getParameter('password')];
      const credential =
        context.getAuthParameters().credential ?? (caller && new UsernamePasswordCredential(caller, password));
      if (!credential) return context.doNothing();
      const result = await this.handler.validate(credential);
      return result.status === 'VALID' ? context.notifyContainerAboutLogin(result) : context.responseUnauthorized();
    }
  }
  RememberMe(options)(Mechanism);
  if (sessions) AutoApplySession()(Mechanism);
  return Mechanism;
}

@Controller()
class AccountController {
  constructor(private readonly security: SecurityContext) {}

  @Get('me')
  @RolesAllowed('**')
  me() {
    return this.security.getCaller();
  }

  @Post('logout')
  async logout() {
    await this.security.logout();
  }

  @Post('login')
  async login(@Body() { caller, secret, rememberMe }) {
    const credential = new UsernamePasswordCredential(caller, secret);
    return { status: await this.security.authenticate({ credential, rememberMe }) };
  }
}

export function setCookie(reply: Reply, name = COOKIE) {
  return reply.headers['set-cookie']?.findLast((line) => line.startsWith(`${name}=`));
}

/** The value that a reply gives a cookie: empty if it clears it, and undefined if it leaves it alone. */
export function cookieOf(reply: Reply, name = COOKIE) {
  return setCookie(reply, name)
    ?.slice(name.length + 1)
    .split(';')[0];
}

export function cookies({ token, sid }: { token?: string; sid?: string }) {
  const pairs = [token && `${COOKIE}=${token}`, sid && `sid=${sid}`].filter(Boolean);
  return pairs.length > 0 ? { cookie: pairs.join('; ') } : {};
}

export async function start(platform: Platform, store, { sessions = false, options = {}, ...security }: any = {}) {
  const app = await startApplication(platform, {
    security: {
      mechanisms: [mechanism(options, { sessions })],
      identityStores: [rezaStore],
      rememberMeIdentityStore: store,
      ...security,
    },
    controllers: [AccountController, ServletController],
  });
  const visit = async (held = {}, target = '/me', request = {}) => {
    const reply = await app.request(target, { ...request, headers: cookies(held) });
    return { ...reply, token: cookieOf(reply), sid: cookieOf(reply, 'sid') };
  };
  return {
    ...app,
    registry: app.nest.get(SessionRegistry),
    visit,
    login: (who = REZA) => visit({}, `/me?${who}`),
    /** Presents a token with no session. */
    redeem: (token) => visit({ token }),
    logout: (held) => visit(held, '/logout', { method: 'POST' }),
  };
}
