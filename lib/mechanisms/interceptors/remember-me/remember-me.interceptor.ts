import { type Awaitable, andThen } from '../../../base/awaitable.js';
import { quote } from '../../../base/security-log.js';
import type { AuthenticationStatus } from '../../../context/authentication-status.js';
import { cookieValues, MAX_COOKIE_VALUES } from '../../../http/cookie-values.js';
import type { CookieOptions } from '../../../http/http-response.js';
import { warnOfSecureCookie } from '../../../http/secure-cookie-warning.js';
import type { Caller } from '../../../identity-stores/caller/caller.js';
import type { Redemption, TokenKeeper } from '../../../state/remember-me/token-keeper.js';
import type { HttpMessageContext } from '../../contract/http-message-context.js';
import type { MechanismTraits, Parties } from '../../contract/mechanism-traits.js';
import { MessageContext, type Remembrance } from '../../contract/message-context.js';
import { postponeFault } from '../../contract/postpone-fault.js';
import { refuseForgery } from '../../contract/refuse-forgery.js';
import { MechanismInterceptor, type Operation, type Proceed } from '../chain/mechanism-interceptor.js';
import { bindSession } from './parties.js';
import type { RememberMeSettings } from './remember-me-options.js';

// The boot has made sure that there is a store.
function tokensOf({ exchange }: MessageContext): TokenKeeper {
  return exchange.application.logins.tokens as TokenKeeper;
}

/** A revocation finds a token by its tags, and so misses one that is being filed just now or lacks its id's tag. */
async function unlessRevoked(redemption: Redemption, call: MessageContext): Promise<Redemption> {
  if (redemption.outcome !== 'accepted') return redemption;
  const { revocations } = call.exchange.application.sessions;
  const caller = call.toCaller(redemption.facts);
  const isRevoked =
    (redemption.wasFiled && (await revocations.since(call.began, caller))) || (await revocations.missed(caller));
  if (!isRevoked) return redemption;
  await tokensOf(call).endSeries(redemption.series);
  return { outcome: 'refused' };
}

/** Backs `@RememberMe` (§2.4.6): lets a long-lived cookie stand in for the credentials. */
export class RememberMeInterceptor extends MechanismInterceptor {
  readonly priority: number = 210;
  /** @internal */
  readonly traits: MechanismTraits = { forgetToken: (call) => this.forget(call) };

  /** @internal */
  constructor(
    private readonly settings: RememberMeSettings,
    private readonly keepsSession: boolean,
    private readonly parties?: Parties,
  ) {
    super();
  }

  /** @internal */
  protected around(
    operation: Operation,
    context: HttpMessageContext,
    proceed: Proceed,
  ): Awaitable<AuthenticationStatus> {
    const call = MessageContext.of(context);
    if (call.exchange.connection) return proceed();
    if (operation === 'cleanSubject') return this.forget(call).then(proceed);
    if (call.isFreshLogin) {
      refuseForgery(call.exchange);
      return this.authenticate(call, proceed);
    }
    return andThen(this.settings.cookieName(context), (name) => {
      const token = call.exchange.request.getCookie(name);
      if (!token) return this.authenticate(call, proceed);
      return this.recall(call, name, token).then(
        (recalled) => (recalled ? 'SUCCESS' : this.authenticate(call, proceed)),
        (fault: unknown) => postponeFault(context, fault),
      );
    });
  }

  private async recall(call: MessageContext, name: string, token: string): Promise<boolean> {
    const { exchange, mechanism } = call;
    // The token would replace a session that another mechanism has made since.
    if (this.keepsSession && (await exchange.session.load())?.caller) return false;
    refuseForgery(exchange);
    const redemption = await exchange.note(`remember-me ${mechanism}`, () => this.redeem(call, name, token));
    if (redemption.outcome !== 'accepted' || exchange.standing.hasLoggedOut) return false;
    if (this.parties) await bindSession(this.parties, call);
    call.login = call.toCaller(redemption.facts);
    call.series = redemption.series;
    return true;
  }

  private async redeem(call: MessageContext, name: string, token: string): Promise<Redemption> {
    const { logins, log } = call.exchange.application;
    const maxAgeSeconds = await this.settings.cookieMaxAgeSeconds(call);
    const found = await tokensOf(call).redeem(token, {
      mechanism: call.mechanism,
      keepsSession: this.keepsSession,
      maxAgeSeconds,
      accepts: (origin) => this.parties?.admits(call, origin) ?? true,
    });
    const redemption = await unlessRevoked(found, call);
    if (redemption.outcome === 'accepted') {
      const { facts, series, replacement, endsOtherSessions } = redemption;
      if (endsOtherSessions) await logins.endSessionsOfSeries(call.toCaller(facts), series);
      if (replacement) await this.setCookie(call, name, replacement.token, replacement.maxAgeSeconds);
      return redemption;
    }
    if (redemption.outcome === 'refused')
      call.exchange.application.events.emit(
        { type: 'failure', reason: 'the remember-me token is unknown, expired or revoked' },
        {},
      );
    if (redemption.outcome === 'stolen') {
      log.warn(
        `A remember-me token of ${quote(redemption.owner.name)} was used by two parties, which looks like theft. All their logins are ended.`,
      );
      call.exchange.application.events.emit({ type: 'tokenTheft' }, redemption.owner);
      await logins.revokeAll(redemption.owner, 'tokenTheft');
    }
    if (redemption.outcome !== 'foreign') call.exchange.response.clearCookie(name, await this.cookieOptions(call));
    return redemption;
  }

  private authenticate(call: MessageContext, proceed: Proceed): Awaitable<AuthenticationStatus> {
    call.startsLastingLogin = true;
    return andThen(proceed(), (status) => {
      const { login, parameters } = call;
      if (status !== 'SUCCESS' || !login) return status;
      const wanted = parameters?.rememberMe ?? call.rememberMeChoice ?? this.settings.isRememberMe?.(call) ?? true;
      return andThen(wanted, (remember) => {
        if (remember !== true) return status;
        refuseForgery(call.exchange);
        call.remembrance = { login, issue: (caller) => this.issue(call, caller) };
        return status;
      });
    });
  }

  private async issue(call: MessageContext, caller: Caller): ReturnType<Remembrance['issue']> {
    const name = await this.settings.cookieName(call);
    const maxAgeSeconds = await this.settings.cookieMaxAgeSeconds(call);
    // The old token goes first, since an application's store may issue the same one again.
    await this.removeToken(call, name);
    const { token, series } = await tokensOf(call).issue(caller, maxAgeSeconds, await this.parties?.of(call));
    await this.setCookie(call, name, token, maxAgeSeconds);
    return { series, issuedCookie: name };
  }

  private async forget(call: MessageContext): Promise<void> {
    const name = await this.settings.cookieName(call);
    if (await this.removeToken(call, name)) {
      call.exchange.response.clearCookie(name, await this.cookieOptions(call));
    }
  }

  /** Gives false if the request carries none. */
  private async removeToken(call: MessageContext, name: string): Promise<boolean> {
    const { exchange } = call;
    const tokens = cookieValues(exchange.request, name).slice(0, MAX_COOKIE_VALUES);
    if (tokens.length === 0) return false;
    refuseForgery(exchange);
    await exchange.note(`forget ${name}`, () => Promise.all(tokens.map((token) => tokensOf(call).remove(token))));
    return true;
  }

  private async setCookie(call: MessageContext, name: string, token: string, maxAge: number): Promise<void> {
    const { application, request, response } = call.exchange;
    const options = await this.cookieOptions(call);
    if (options.secure)
      warnOfSecureCookie('rememberMe.cookieSecureOnly', request, application.publicUrl, application.log);
    response.setCookie(name, token, { ...options, maxAge });
  }

  private async cookieOptions(call: MessageContext): Promise<CookieOptions> {
    return { secure: await this.settings.cookieSecureOnly(call), httpOnly: await this.settings.cookieHttpOnly(call) };
  }
}
