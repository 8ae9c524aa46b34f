import { All, Body, Controller, Injectable, Post, Req } from '@nestjs/common';
import {
  HttpAuthenticationMechanismWrapper,
  inMemoryRememberMeStore,
  LoginToContinue,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  SecurityEvents,
  type SecurityModuleOptions,
  SessionRegistry,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { EndpointError, type Feature, type LoginVerdict, type NewLogin } from 'nestjs-jakarta-security/extend';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { rezaStore } from '../../support/query-mechanism.js';
import { SlowRecords } from '../../support/slow-records.js';

export const PROCEED: LoginVerdict = { action: 'proceed' };
export const SCRIPT = { accept: 'application/json', 'sec-fetch-dest': 'empty' };

/** A feature whose step does what `decide` says, and by default suspends. `POST /auth/<name>` resumes. */
export class Step implements Feature {
  /** The logins that it was shown. */
  seen: NewLogin[] = [];
  decide?: (login: NewLogin) => any;
  readonly endpoints: Feature['endpoints'];

  constructor(readonly name: string) {
    const waiting = async (call) => {
      const login = await call.suspendedLogin();
      if (!login) throw new EndpointError(404, 'NOTHING_WAITS', 'No login waits');
      return login;
    };
    this.endpoints = [
      { method: 'POST', path: `/${name}`, handle: async (call) => (await waiting(call)).resume() },
      {
        method: 'GET',
        path: `/${name}`,
        handle: async (call) => {
          const { caller, data, returnTo } = await waiting(call);
          return { waits: caller.name, data, returnTo, name: call.caller?.name };
        },
      },
    ];
  }

  get suspension(): LoginVerdict {
    const { name } = this;
    return { action: 'suspend', page: `/${name}`, code: name.toUpperCase(), details: { version: 2 }, data: [name] };
  }

  loginStep(login: NewLogin) {
    this.seen.push(login);
    return this.decide ? this.decide(login) : this.suspension;
  }
}

/** Keeps no session, so its login lasts until the request that it returns to. */
@Injectable()
@LoginToContinue({ loginPage: '/login', errorPage: '/login-error' })
export class CodeMechanism {
  readonly name = 'code';

  validateRequest(request, _response, context) {
    return request.getParameter('code') === 'right' ? context.notifyContainerAboutLogin('reza') : context.doNothing();
  }
}

/** Names the caller of the header `x-as` in place of the one it was given, or keeps that of `x-keep`, or adds a group. */
export class Renamer extends HttpAuthenticationMechanismWrapper {
  override async validateRequest(request, response, context) {
    const status = await super.validateRequest(request, response, context);
    if (status !== 'SUCCESS') return status;
    const [name, kept, group] = ['x-as', 'x-keep', 'x-group'].map((header) => request.getHeader(header));
    if (kept) context.setRegisterSession(kept);
    if (group) return context.notifyContainerAboutLogin(context.getCallerPrincipal(), [group]);
    return name ? context.notifyContainerAboutLogin(name) : status;
  }
}

@Controller()
class Pages {
  constructor(private readonly security: SecurityContext) {}

  @All(['login', 'login-error', 'terms', 'survey', 'open', ''])
  @PermitAll()
  open(@Req() request) {
    return { name: this.security.getCaller()?.name ?? null, hasUser: !!request.user };
  }

  @All('members')
  @RolesAllowed('**')
  members(@Body() body, @Req() request) {
    const { name, roles, source, mechanism } = this.security.getCaller()!;
    return { name, roles, source, mechanism, method: request.method, body, login: request.user.login };
  }

  @Post('sign-in')
  async signIn(@Body() { name, password }) {
    const credential = new UsernamePasswordCredential(name, password);
    return { status: await this.security.authenticate({ credential }) };
  }

  @Post('logout')
  logout() {
    return this.security.logout();
  }
}

export type Site = Awaited<ReturnType<typeof startSite>>;

/** An application with the steps `terms`, which suspends, and `survey`, which lets every login go on. */
export async function startSite(platform: Platform, security: SecurityModuleOptions, setup: ApplicationSetup = {}) {
  const [terms, survey, store] = [new Step('terms'), new Step('survey'), new SlowRecords()];
  const app = await startApplication(platform, {
    ...setup,
    controllers: [Pages, ...(setup.controllers ?? [])],
    security: {
      identityStores: [rezaStore],
      rememberMeIdentityStore: inMemoryRememberMeStore(),
      features: [terms, survey],
      throttle: false,
      ...security,
      session: { store, ...security.session },
    },
  });
  const events: any[] = [];
  app.nest.get(SecurityEvents).events$.subscribe((event) => events.push(event));
  /** Puts the steps back, and gives a new browser. */
  function reset() {
    terms.decide = undefined;
    survey.decide = () => PROCEED;
    store.isDown = false;
    events.length = terms.seen.length = survey.seen.length = 0;
    return new Browser(app);
  }
  const eventsOf = (type: string) => events.filter((event) => event.type === type);
  return { app, terms, survey, store, reset, eventsOf, registry: app.nest.get(SessionRegistry) };
}

export const byForm = (browser: Browser, more = {}, options = {}) =>
  browser.post('/j_security_check', { j_username: 'reza', j_password: 'secret1', ...more }, options);

export const nameIn = async (browser: Browser) => (await browser.send('/open')).json.name;
