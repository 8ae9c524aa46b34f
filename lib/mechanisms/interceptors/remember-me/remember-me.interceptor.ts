import { type Awaitable, andThen } from '../../../base/awaitable.js';
import { quote } from '../../../base/security-log.js';
import type { AuthenticationStatus } from '../../../context/authentication-status.js';
import { waysToFind } from '../../../state/logins/ways-to-find.js';
import type { Redemption } from '../../../state/remember-me/token-keeper.js';
import type { HttpMessageContext } from '../../contract/http-message-context.js';
import type { MechanismTraits, Parties } from '../../contract/mechanism-traits.js';
import { type Login, MessageContext, type TokenCookie } from '../../contract/message-context.js';
import { refuseForgery } from '../../contract/refuse-forgery.js';
import { MechanismInterceptor, type Operation, type Proceed } from '../chain/mechanism-interceptor.js';
import { currentRedemption } from './current-redemption.js';
import { bindSession } from './parties.js';
import type { RememberMeSettings } from './remember-me-options.js';
import { removeTokens, setTokenCookie, tokensOf, presentedToken, clearTokenCookie } from './token-cookie.js';

/** Backs `@RememberMe` (§2.4.6): lets a long-lived cookie stand in for the credentials. */
export class RememberMeInterceptor extends MechanismInterceptor {
  readonly priority: number = 210;
  /** @internal */
  readonly traits: MechanismTraits = { forgetToken: (call: MessageContext) => this.forget(call) };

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
      const token = presentedToken(call.exchange, name);
      if (!token) return this.authenticate(call, proceed);
      return this.recall(call, name, token).then(
        (recalled) => (recalled ? 'SUCCESS' : this.authenticate(call, proceed)),
        (fault: unknown) => MessageContext.of(context).postponeFault(fault),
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
    call.series = exchange.series = redemption.series;
    return true;
  }

  private async redeem(call: MessageContext, name: string, token: string): Promise<Redemption> {
    const { logins, log } = call.exchange.application;
    const maxAgeSeconds = await this.settings.cookieMaxAgeSeconds(call);
    const found = await tokensOf(call.exchange).redeem(token, {
      mechanism: call.mechanism,
      keepsSession: this.keepsSession,
      maxAgeSeconds,
      accepts: (origin) => this.parties?.admits(call, origin) ?? true,
    });
    const redemption = await currentRedemption(found, call);
    if (redemption.outcome === 'accepted') {
      const { facts, series, replacement, endsOtherSessions } = redemption;
      if (endsOtherSessions) await logins.endSessionsOfSeries(call.toCaller(facts), series);
      if (replacement) {
        const cookie = { name, maxAge: replacement.maxAgeSeconds, ...(await this.cookieOptions(call)) };
        setTokenCookie(call.exchange, cookie, replacement.token);
      }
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
      await logins.revokeAll(waysToFind(redemption.owner), 'tokenTheft');
    }
    if (redemption.outcome !== 'foreign')
      clearTokenCookie(call.exchange, { name, ...(await this.cookieOptions(call)) });
    return redemption;
  }

  private authenticate(call: MessageContext, proceed: Proceed): Awaitable<AuthenticationStatus> {
    call.startsLastingLogin = true;
    return andThen(proceed(), (status) => {
      const { login, parameters } = call;
      if (status !== 'SUCCESS' || !login) return status;
      const wanted = parameters?.rememberMe ?? call.rememberMeChoice ?? this.settings.isRememberMe?.(call) ?? true;
      return andThen(wanted, (remember) => (remember === true ? this.askForToken(call, login) : status));
    });
  }

  private async askForToken(call: MessageContext, login: Login): Promise<AuthenticationStatus> {
    refuseForgery(call.exchange);
    const name = await this.settings.cookieName(call);
    const maxAge = await this.settings.cookieMaxAgeSeconds(call);
    const cookie = { name, maxAge, ...(await this.cookieOptions(call)) };
    call.remembrance = { login, cookie, party: await this.parties?.of(call) };
    return 'SUCCESS';
  }

  private async forget(call: MessageContext): Promise<void> {
    const name = await this.settings.cookieName(call);
    if (await removeTokens(call.exchange, name)) {
      clearTokenCookie(call.exchange, { name, ...(await this.cookieOptions(call)) });
    }
  }

  private async cookieOptions(call: MessageContext): Promise<Pick<TokenCookie, 'secure' | 'httpOnly'>> {
    return { secure: await this.settings.cookieSecureOnly(call), httpOnly: await this.settings.cookieHttpOnly(call) };
  }
}
