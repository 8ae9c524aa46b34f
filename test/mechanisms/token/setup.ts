import { Body, Controller, Get, HttpCode, Post, Sse } from '@nestjs/common';
import {
  accountIdentityStore,
  Callers,
  CurrentCaller,
  IdentityStoreHandler,
  Logins,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  SecurityEvents,
  type SecurityModuleOptions,
  SessionRegistry,
  tokenAuthentication,
  Tokens,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { interval, map } from 'rxjs';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
/** The token with one character changed. */
export const changed = (token: string, at: number) =>
  token.slice(0, at) + (token.at(at) === 'A' ? 'B' : 'A') + token.slice(at).slice(1);

/** Every name has an account, with the password `secret` and the group `staff`, unless `changes` says otherwise. */
export class Accounts {
  readonly changes = new Map<string, object>();
  isDown = false;

  findAccount(name: string) {
    if (this.isDown) throw new Error('connection refused');
    if (name === '') return undefined;
    return { name, uniqueId: `id-${name}`, passwordHash: 'plain:secret', groups: ['staff'], ...this.changes.get(name) };
  }
}

class PlainHash {
  generate = async (password) => `plain:${password}`;
  verify = async (password, hash) => hash === `plain:${password}`;
}

@Controller()
class Api {
  /** Runs in `POST /issue`, before the tokens are asked for. It may give another caller. */
  static beforeIssue?: (caller) => any;

  constructor(
    private readonly security: SecurityContext,
    private readonly tokens: Tokens,
    private readonly registry: SessionRegistry,
    private readonly callers: Callers,
    private readonly stores: IdentityStoreHandler,
    private readonly starter: Logins,
  ) {}

  @Get('me') @RolesAllowed('**') me(@CurrentCaller() { name, roles, mechanism }) {
    return { name, roles, mechanism };
  }
  @Get('open') @PermitAll() open(@CurrentCaller() caller) {
    return { name: caller?.name ?? null };
  }
  @Get('admin') @RolesAllowed('admin') admin() {}
  @Sse('stream') @RolesAllowed('**') stream() {
    return interval(20).pipe(map((data) => ({ data: `${data}` })));
  }
  @Get('logins') @RolesAllowed('**') logins(@CurrentCaller() caller) {
    return this.registry.list(caller);
  }
  @Post('logout') @PermitAll() logout() {
    return this.security.logout();
  }
  @Post('logout-others') @RolesAllowed('**') logoutOthers(@CurrentCaller() caller) {
    return this.registry.revokeAll(caller, { keepCurrent: true });
  }
  @Post('issue') @HttpCode(200) @RolesAllowed('**') async issue(@CurrentCaller() caller) {
    const pair = await this.tokens.issue((await Api.beforeIssue?.(caller)) ?? caller);
    return { ...pair, stillBy: this.security.getCaller()?.mechanism };
  }
  @Post('issue-for') @HttpCode(200) @RolesAllowed('**') async issueFor(@Body() { names }) {
    const callers = await Promise.all(names.map((name) => this.callers.find({ name })));
    const pairs = await Promise.all(callers.map((caller) => this.tokens.issue(caller)));
    return { pairs, still: this.security.getCaller()?.name };
  }
  @Post('confirm') @HttpCode(200) @PermitAll() async confirm(@Body() { name, password, issueFor = name }) {
    await this.stores.validate(new UsernamePasswordCredential(name, password));
    const caller = (await this.callers.find({ name: issueFor }))!;
    await Api.beforeIssue?.(caller);
    return this.tokens.issue(caller);
  }
  @Post('start') @PermitAll() async start(@Body() { name, password }) {
    await this.stores.validate(new UsernamePasswordCredential(name, password));
    await Api.beforeIssue?.(name);
    await this.starter.start({ name });
  }
  @Post('sign-in') @HttpCode(200) @PermitAll() async signIn(@Body() { name, password, mechanism }) {
    const credential = new UsernamePasswordCredential(name, password);
    const status = await this.security.authenticate({ credential, mechanism });
    return status === 'SUCCESS' ? this.tokens.issue(this.security.getCaller()!) : { status };
  }
}
export const hooks: { beforeIssue?: (caller) => any } = Api;

export type TokenSite = Awaited<ReturnType<typeof startApi>>;

export async function startApi(platform: Platform, security: SecurityModuleOptions = {}, setup: ApplicationSetup = {}) {
  const accounts = new Accounts();
  const app = await startApplication(platform, {
    ...setup,
    controllers: [Api],
    security: {
      mechanisms: [tokenAuthentication()],
      identityStores: [accountIdentityStore({ accounts, hashAlgorithm: new PlainHash() })],
      throttle: false,
      ...security,
    },
  });
  const events: any[] = [];
  app.nest.get(SecurityEvents).events$.subscribe((event) => events.push(event));
  const grant = (form: Record<string, string>, headers = {}) => app.request('/auth/token', { form, headers });
  const password = (username: string, more = {}, headers = {}) =>
    grant({ grant_type: 'password', username, password: 'secret', ...more }, headers);
  const me = (token: string) => app.request('/me', { headers: bearer(token) });
  return {
    ...app,
    accounts,
    events,
    registry: app.nest.get(SessionRegistry),
    eventsOf: (name: string) => events.filter((event) => event.name === name).map(({ type }) => type),
    grant,
    password,
    me,
    logIn: async (name: string) => (await password(name)).json,
    refresh: ({ refresh_token }) => grant({ grant_type: 'refresh_token', refresh_token }),
    revoke: (token: string) => app.request('/auth/token/revoke', { form: { token } }),
    statusOf: async ({ access_token }) => (await me(access_token)).status,
  };
}

export const INVALID_GRANT = { status: 400, json: { error: 'invalid_grant' } };
