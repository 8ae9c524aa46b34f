import type { Awaitable } from '../../base/awaitable.js';
import { randomId } from '../../base/ids.js';
import type { SecurityRequest } from '../../http/security-request.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import type { Recognition } from '../contract/mechanism-traits.js';
import type { SecurityExchange } from '../contract/security-exchange.js';
import { requestToReturnTo } from '../dialog/return-to.js';
import { asksForNewTry } from '../provider/new-try.js';
import type { PassportSettings, PassportStrategyLike } from './passport-options.js';
import { type PendingLogin, PendingLogins } from './pending-logins.js';

/** The parameters with which OAuth 2, OAuth 1, CAS and OpenID 2 providers answer. */
export const ANSWER_PARAMETERS: readonly string[] = [
  'code',
  'state',
  'error',
  'oauth_token',
  'denied',
  'ticket',
  'openid.mode',
];
const BASE = 'http://localhost';

function stateOf(request: SecurityRequest): string {
  return request.getPostedParameter('state') ?? request.getPostedParameter('oauth_token') ?? '';
}

function hasAnswer(request: SecurityRequest): boolean {
  return ANSWER_PARAMETERS.some((name) => request.getParameter(name) !== undefined);
}

/** The way to a strategy's provider and back. */
export class RedirectDialog {
  /** The path of the strategy's own `callbackURL`. */
  readonly strategyPath: string | undefined;
  readonly path: string | undefined;
  /** Whether it is built on passport-oauth2, which takes any `code` unless it was told to keep a `state`. */
  readonly isOAuth2: boolean;
  private readonly logins: PendingLogins;

  constructor(
    name: string,
    strategy: PassportStrategyLike,
    private readonly settings: PassportSettings,
  ) {
    const url: unknown = settings.authenticateOptions.callbackURL ?? Reflect.get(strategy, '_callbackURL');
    this.strategyPath = typeof url === 'string' && URL.canParse(url, BASE) ? new URL(url, BASE).pathname : undefined;
    this.path = settings.callbackPath ?? this.strategyPath;
    this.isOAuth2 = '_oauth2' in strategy && '_stateStore' in strategy;
    this.logins = new PendingLogins(name);
  }

  /** With no path to go by, a callback is a request that brings back a state of this browser's. */
  recognize({ request, application, session }: SecurityExchange): Awaitable<Recognition | undefined> {
    if (this.path === undefined) {
      if (stateOf(request) === '') return undefined;
      // Whatever needs the session meets the same fault later.
      return this.logins.has(session, stateOf(request)).then(
        (found) => (found ? { endpoint: true } : undefined),
        () => undefined,
      );
    }
    if (!application.publicUrl.isPathOf(this.path, request)) return undefined;
    const answers = this.path === this.strategyPath ? hasAnswer(request) : Object.keys(request.query).length > 0;
    return request.method === 'POST' || (request.method === 'GET' && answers)
      ? { open: true, endpoint: true }
      : undefined;
  }

  /** Uses up the login that this request continues, if there is one. */
  async resume({ request, session }: SecurityExchange, isCallback: boolean): Promise<PendingLogin | undefined> {
    const continues = isCallback || (this.path === undefined && hasAnswer(request));
    return continues ? this.logins.take(session, stateOf(request)) : undefined;
  }

  /** Whether the provider's answer to this login is to be hidden from the strategy, which then starts it anew. */
  triesAgain({ request }: SecurityExchange, login: PendingLogin | undefined): boolean {
    return this.isOAuth2 && login !== undefined && !login.isRetry && asksForNewTry(request);
  }

  /** Stores what the callback will need, and gives the URL to send the browser to. */
  async leave(call: MechanismCall, url: string, session: object, earlier: PendingLogin | undefined): Promise<string> {
    const { exchange } = call;
    const target = new URL(url, BASE);
    const addsState = this.isOAuth2 && URL.canParse(url) && !target.searchParams.has('state');
    if (addsState) target.searchParams.set('state', randomId());
    if (this.path !== undefined || addsState || Object.keys(session).length > 0) {
      // A strict cookie would not come back from the provider's site.
      const isStrict = exchange.application.sessionCookie.options.sameSite === 'strict';
      await this.logins.add(isStrict || exchange.session.mayBeWithheld ? exchange.session.aside : exchange.session, {
        state: target.searchParams.get('state') ?? target.searchParams.get('oauth_token') ?? '',
        startedAt: Date.now(),
        session: JSON.stringify(session),
        saved: earlier ? earlier.saved : await requestToReturnTo(call),
        rememberMe: call.parameters?.rememberMe ?? earlier?.rememberMe,
        isRetry: this.triesAgain(exchange, earlier) || earlier?.isRetry,
      });
    }
    return addsState ? target.href : url;
  }

  /** After a callback that has no controller, the browser goes back to where the login began. */
  destination(call: MechanismCall, login: PendingLogin | undefined): string | undefined {
    const { pass, application, request } = call.exchange;
    if (!pass.isUnrouted) return undefined;
    // If nothing keeps the login, the first URL would only start another.
    if (this.settings.autoApplySession || this.settings.rememberMe)
      return login?.saved ? application.publicUrl.asRequested(login.saved.url, request) : '/';
    const advice = 'Set autoApplySession, or give its callback a controller.';
    application.log.warnOnce(`unkept ${call.mechanism}`, `Nothing keeps a login of ${call.mechanism}. ${advice}`);
    return undefined;
  }
}
