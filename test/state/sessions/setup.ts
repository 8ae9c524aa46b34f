import { All, Body, Controller, Get, Injectable, Post, Query } from '@nestjs/common';
import {
  AutoApplySession,
  CallerPrincipal,
  formAuthentication,
  type HttpMessageContext,
  type HttpRequest,
  type HttpResponse,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  type SecurityModuleOptions,
  type SessionRecord,
  SessionRegistry,
  type SessionStore,
} from 'nestjs-jakarta-security';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { rezaStore, ServletController } from '../../support/query-mechanism.js';

/** A store of the application's own that lists its calls. `before` may delay or fail one. */
export class WatchedStore implements SessionStore {
  readonly records = new Map<string, SessionRecord>();
  calls: string[] = [];
  before?: (method: string) => unknown;

  get(key) {
    return this.call('get', () => this.records.get(key));
  }

  create(record) {
    return this.call('create', () => !this.records.has(record.key) && !!this.records.set(record.key, record));
  }

  update(key, revision, change) {
    return this.call(
      'update',
      () => this.records.get(key)?.revision === revision && this.change(key, { ...change, revision: revision + 1 }),
    );
  }

  touch(key, clock) {
    return this.call('touch', () => void this.change(key, clock));
  }

  delete(key) {
    return this.call('delete', () => this.records.delete(key));
  }

  find(tag) {
    return this.call('find', () => [...this.records.values()].filter(({ tags }) => tags.includes(tag)));
  }

  /** Holds the next call of the method. Resolves, once it has come, to the function that lets it go. */
  hold(method: string) {
    return new Promise<() => void>((resolve) => {
      this.before = (called) => {
        if (called !== method) return undefined;
        this.before = undefined;
        return new Promise<void>((release) => resolve(release));
      };
    });
  }

  fail(only?: string) {
    this.before = (method) => {
      if (method === (only ?? method)) throw new Error('connection refused');
    };
  }

  private change(key: string, change: Partial<SessionRecord>) {
    const record = this.records.get(key);
    return !!record && !!this.records.set(key, { ...record, ...change });
  }

  private async call<T>(method: string, work: () => T) {
    this.calls.push(method);
    await this.before?.(method);
    return work();
  }
}

export class Employee extends CallerPrincipal {
  readonly hired = new Date(86_400_000);
  readonly desks = new Set([1n, 2n]);
  readonly extra = { $type: 'Date', map: new Map([['photo', Buffer.from('png')]]) };

  badge() {
    return [this.name, this.hired.getTime(), ...this.desks, this.extra.$type, this.extra.map.get('photo')].join(' ');
  }
}

export const BADGE = 'reza 86400000 1 2 Date png';

@Injectable()
@AutoApplySession()
export class EmployeeMechanism {
  readonly name = 'employee';

  validateRequest(request: HttpRequest, _response: HttpResponse, context: HttpMessageContext) {
    const name = request.getParameter('employee');
    return name ? context.notifyContainerAboutLogin(new Employee(name), ['bar']) : context.doNothing();
  }
}

@Controller()
class PagesController {
  constructor(
    private readonly security: SecurityContext,
    private readonly sessions: SessionRegistry,
  ) {}

  @All(['login', 'login-error'])
  @PermitAll()
  login() {
    return 'login page';
  }

  @All('members')
  @RolesAllowed('bar')
  members(@Body() body) {
    return { name: this.security.getCaller()?.name, body };
  }

  @Get('badge')
  badge() {
    const principal = this.security.getCallerPrincipal();
    return principal instanceof Employee ? principal.badge() : `only ${principal?.name}`;
  }

  @Get('sessions')
  list(@Query('of') name: string) {
    return this.sessions.list({ name });
  }

  @Post('logout')
  async logout() {
    await this.security.logout();
    return { name: this.security.getCaller()?.name };
  }
}

export async function startSite(
  platform: Platform,
  security: SecurityModuleOptions = {},
  setup: ApplicationSetup = {},
) {
  const store = new WatchedStore();
  const app = await startApplication(platform, {
    controllers: [ServletController, PagesController],
    security: {
      mechanisms: [formAuthentication()],
      identityStores: [rezaStore],
      // Its counts would share the store, whose calls these tests watch.
      throttle: false,
      ...security,
      session: { store, ...security.session },
    },
    ...setup,
  });
  return { app, store, registry: app.nest.get(SessionRegistry), browser: new Browser(app) };
}

export function logIn(browser: Browser, headers = {}, [j_username, j_password] = ['reza', 'secret1'], more = {}) {
  return browser.send('/j_security_check', { form: { j_username, j_password, ...more }, headers });
}

export async function loggedIn(app: { url: string }, account?: [string, string]) {
  const browser = new Browser(app);
  await logIn(browser, {}, account);
  return browser;
}

export async function nameIn(browser: Browser) {
  return (await browser.send('/servlet')).json.name;
}
