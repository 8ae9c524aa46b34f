import { Body, Controller, Get, Post, Sse } from '@nestjs/common';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  type Account,
  accountIdentityStore,
  basicAuthentication,
  Callers,
  CredentialValidationResult,
  CurrentCaller,
  jsonAuthentication,
  Logins,
  PermitAll,
  RolesAllowed,
  type SecurityModuleOptions,
  SessionRegistry,
} from 'nestjs-jakarta-security';
import { interval, map } from 'rxjs';
import { seriesStore } from '../../../lib/state/remember-me/series-store.js';
import { adapterFor } from '../../platform/socket-client.js';
import { type Platform, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { SlowRecords } from '../../support/slow-records.js';

export const SCRIPT = { accept: 'application/json', 'sec-fetch-dest': 'empty' };
export const PLAIN_HASH = {
  generate: (password) => `=${password}`,
  verify: (password, hash) => hash === `=${password}`,
};

export type User = { -readonly [K in keyof Account]: Account[K] } & { uniqueId: string };

/** An application's table of users. Each test adds its own. */
export class Users {
  readonly rows = new Set<User>();
  lookups = 0;
  isDown = false;
  givesIds = true;
  private count = 0;
  private onRead: (() => Promise<void>) | undefined;

  add(fields: Partial<User> = {}): User {
    const uniqueId = String(++this.count);
    const user = { name: `user${uniqueId}`, uniqueId, passwordHash: '=secret', groups: ['user'], ...fields };
    this.rows.add(user);
    return user;
  }

  findAccount(name: string) {
    return this.read((user) => user.name === name);
  }

  findAccountById(id: string) {
    return this.read((user) => user.uniqueId === id);
  }

  /** Holds back the next answer, which is already read. Resolves, once it is asked for, to the function that lets it go. */
  hold() {
    return new Promise<() => void>((resolve) => {
      this.onRead = () => {
        this.onRead = undefined;
        return new Promise((release) => resolve(release));
      };
    });
  }

  private async read(matches: (user: User) => boolean) {
    this.lookups++;
    if (this.isDown) throw new Error('connection refused');
    const row = structuredClone([...this.rows].find(matches));
    await this.onRead?.();
    return row && !this.givesIds ? { ...row, uniqueId: undefined } : row;
  }
}

/** An application's own remember-me store, which gives the groups of the login for as long as a token lasts. */
export class OwnTokens {
  readonly tokens = new Map<string, CredentialValidationResult>();
  private count = 0;

  validate = ({ token }) => this.tokens.get(token) ?? CredentialValidationResult.INVALID_RESULT;
  removeLoginToken = (token) => void this.tokens.delete(token);

  generateLoginToken(caller, groups, { source, uniqueId }) {
    const token = `token${++this.count}`;
    this.tokens.set(
      token,
      CredentialValidationResult.valid({ caller, groups, identityStoreId: source, callerUniqueId: uniqueId }),
    );
    return token;
  }
}

@Controller()
class Pages {
  constructor(
    private readonly registry: SessionRegistry,
    private readonly logins: Logins,
  ) {}

  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller) {
    return caller;
  }
  @Get('open') @PermitAll() open(@CurrentCaller() caller) {
    return { name: caller?.name ?? null };
  }
  @Sse('stream') @RolesAllowed('user') stream() {
    return interval(20).pipe(map((data) => ({ data: { data } })));
  }
  @Post('others') @RolesAllowed('**') async others(@CurrentCaller() caller, @Body() body) {
    return { count: await this.registry.revokeAll(body?.who ?? caller, { keepCurrent: true }) };
  }
  @Post('start') @PermitAll() start(@Body() who) {
    return this.logins.start(who);
  }
}

@WebSocketGateway()
@RolesAllowed('user')
class Room {
  @SubscribeMessage('me') me(@CurrentCaller() caller) {
    return { event: 'answer', data: { name: caller.name, groups: caller.groups } };
  }
}

export type Node = Awaited<ReturnType<Site['startNode']>>;

/** What the nodes of one application share. */
export class Site {
  readonly users = new Users();
  readonly store = new SlowRecords();

  async startNode(platform: Platform, security: SecurityModuleOptions = {}) {
    const rememberMe = { cookieName: 'remember', cookieSecureOnly: false };
    const app = await startApplication(platform, {
      controllers: [Pages],
      providers: [Room],
      main: adapterFor('ws'),
      security: {
        identityStores: [accountIdentityStore({ accounts: this.users, hashAlgorithm: PLAIN_HASH })],
        mechanisms: [jsonAuthentication({ rememberMe }), basicAuthentication({ cacheSeconds: 300 })],
        rememberMeIdentityStore: seriesStore({ graceSeconds: 30 }, this.store),
        secrets: ['s'.repeat(32)],
        throttle: false,
        ...security,
        session: { store: this.store, ...security.session },
      },
    });
    return { ...app, callers: app.nest.get(Callers), registry: app.nest.get(SessionRegistry) };
  }
}

export const get = (browser: Browser, path = '/me') => browser.send(path, { headers: SCRIPT });
export const post = (browser: Browser, path: string, body = {}) => browser.send(path, { body, headers: SCRIPT });
export const statusOf = async (browser: Browser) => (await get(browser)).status;

export const tryLogIn = (browser: Browser, { name }: { name: string }, rememberMe = false) =>
  post(browser, '/auth/login', { username: name, password: 'secret', rememberMe });

export async function logIn(node: { url: string }, user: { name: string }, rememberMe = false) {
  const browser = new Browser(node);
  const { status } = await tryLogIn(browser, user, rememberMe);
  if (status !== 200) throw new Error(`The login got ${status}`);
  return browser;
}

/** The same browser after a restart, which leaves it the remember-me cookie alone. */
export function restarted(browser: Browser) {
  browser.cookies.delete('sid');
  return browser;
}

export const asking = (browser: Browser) => () => get(browser);
export const remembering = (browser: Browser) => () => get(restarted(browser));

export const byId = ({ uniqueId }: User) => ({ uniqueId, source: 'accounts' });
