import { Controller, Delete, Get, Inject, Param, Post } from '@nestjs/common';
import {
  type Account,
  accountIdentityStore,
  apiKeyAuthentication,
  ApiKeys,
  basicAuthentication,
  Callers,
  type CredentialStore,
  CurrentCaller,
  inMemoryCredentialStore,
  RolesAllowed,
  ScopesAllowed,
  type SecurityEvent,
  SecurityEvents,
  type SecurityModuleOptions,
  type SessionStore,
} from 'nestjs-jakarta-security';
import { MemoryCredentialStore } from '../../../lib/state/memory/in-memory-credential-store.js';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';

export const MINUTE = 60_000;

type Row = { -readonly [K in keyof Account]: Account[K] };

/** The application's users. `duringLookup` runs once, after a row was read and before it is answered. */
export class Users {
  readonly rows = new Set<Row>();
  lookups = 0;
  isDown = false;
  duringLookup: (() => unknown) | undefined;
  private count = 0;

  add(fields: Partial<Row> = {}) {
    const row: Row = { name: `user${++this.count}`, uniqueId: this.count, groups: ['staff'], ...fields };
    this.rows.add(row);
    return row;
  }

  findAccount = (name) => this.find((row) => row.name === name);
  findAccountById = (id) => this.find((row) => `${row.uniqueId as string | number}` === id);

  private async find(matches: (row: Row) => boolean) {
    this.lookups++;
    if (this.isDown) throw new Error('connection refused');
    const found = structuredClone([...this.rows].find(matches));
    const { duringLookup } = this;
    this.duringLookup = undefined;
    await duringLookup?.();
    return found;
  }
}

/** A store in memory that notes its calls, and fails those that `fails` names. */
function watched<T extends object>(store: T, methods: string[]) {
  const watch = { calls: [] as string[], written: [] as unknown[], fails: [] as string[] };
  const entries = methods.map((method) => [
    method,
    async (...args) => {
      watch.calls.push(method);
      if (watch.fails.includes(method)) throw new Error('connection refused');
      watch.written.push(args);
      return store[method](...args);
    },
  ]);
  return Object.assign(watch, Object.fromEntries(entries) as T);
}

const METHODS = ['get', 'create', 'update', 'delete', 'find'];
export const watchedCredentials = () => watched<CredentialStore>(new MemoryCredentialStore(), METHODS);
export const watchedSessions = () => watched<SessionStore>(new MemorySessionStore(), [...METHODS, 'touch']);

@Controller()
class Routes {
  constructor(@Inject(ApiKeys) private readonly keys: ApiKeys) {}

  @Get('open') open(@CurrentCaller() caller) {
    return { name: caller?.name };
  }
  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller) {
    return caller;
  }
  @Get('admin') @RolesAllowed('admin') admin() {}
  @Post('orders') @RolesAllowed('staff') @ScopesAllowed('orders:write') order() {}
  @Post('keys') @RolesAllowed('**') create(@CurrentCaller() { name, source }) {
    return this.keys.create({ name, source }, { label: 'another' });
  }
  @Delete('keys/:id') @RolesAllowed('**') revoke(@CurrentCaller() caller, @Param('id') id: string) {
    return this.keys.revoke(caller, id);
  }
}

export async function startSite(
  platform: Platform,
  security: SecurityModuleOptions = {},
  users = new Users(),
  setup: ApplicationSetup = {},
) {
  const app = await startApplication(platform, {
    controllers: [Routes],
    ...setup,
    security: {
      mechanisms: [apiKeyAuthentication(), basicAuthentication()],
      identityStores: [accountIdentityStore({ accounts: users })],
      credentialStore: inMemoryCredentialStore(),
      ...security,
    },
  });
  const keys = app.nest.get(ApiKeys);
  const events: SecurityEvent[] = [];
  app.nest.get(SecurityEvents).events$.subscribe((event) => events.push(event));
  const use = (key: string, target = '/me', method = 'GET') =>
    app.request(target, { method, headers: { 'x-api-key': key } });
  /** A new user with one key. */
  async function enrol(fields?: Partial<Row>, options?: object) {
    const user = users.add(fields);
    const who = { name: user.name };
    return { user, who, ...(await keys.create(who, { label: 'ci', ...options })) };
  }
  const statusOf = async (key: string, target?: string) => (await use(key, target)).status;
  return { ...app, users, keys, callers: app.nest.get(Callers), events, use, statusOf, enrol };
}

export type Site = Awaited<ReturnType<typeof startSite>>;
