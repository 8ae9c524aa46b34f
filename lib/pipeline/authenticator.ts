import { recognizes } from '../authorization/access.js';
import { type Awaitable, isPromiseLike } from '../base/awaitable.js';
import { AuthenticationException } from '../base/security-error.js';
import type { AuthenticationParameters } from '../context/authentication-parameters.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import { isCall } from '../http/request-kind.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import type { Feature } from '../mechanisms/contract/feature.js';
import type { MechanismTraits } from '../mechanisms/contract/mechanism-traits.js';
import { MessageContext } from '../mechanisms/contract/message-context.js';
import { sendOn } from '../mechanisms/dialog/send-on.js';
import type { MechanismRouter } from '../mechanisms/mechanism-router.js';
import { answerForHandler } from './answer.js';
import { LoginGate } from './gate/login-gate.js';
import { faultRefusal } from './refusal.js';

/** Calls the mechanisms, and gives the request the caller whom they name. */
export class Authenticator {
  readonly gate: LoginGate;

  constructor(
    private readonly router: MechanismRouter,
    traits: readonly MechanismTraits[],
    features: readonly Feature[],
  ) {
    this.gate = new LoginGate(traits, features);
  }

  validate(exchange: Exchange): Awaitable<AuthenticationStatus> {
    exchange.standing.ask();
    const context = new MessageContext(exchange, exchange.isProtected);
    const { steps } = this.gate;
    return steps ? steps.validate(context, this.ask) : this.ask(context);
  }

  challenge(exchange: Exchange): Awaitable<AuthenticationStatus> {
    const context = new MessageContext(exchange, true);
    const ask = (): Awaitable<AuthenticationStatus> => this.conclude(context, this.router.challenge(context));
    return this.gate.steps ? this.gate.steps.challenge(context, ask) : ask();
  }

  /** A failure leaves the response, and any caller that the request had, as they were. */
  async authenticate(exchange: Exchange, parameters: AuthenticationParameters): Promise<AuthenticationStatus> {
    const { response, caller: before } = exchange;
    const context = new MessageContext(exchange, true, parameters);
    let status: AuthenticationStatus;
    try {
      await exchange.request.loadParameters();
      status = await this.ask(context);
    } catch (error) {
      const fault = faultRefusal(exchange, error);
      if (fault instanceof AuthenticationException) return 'SEND_FAILURE';
      throw fault;
    }

    if (isCall(exchange.request.raw) && (status === 'SEND_CONTINUE' || response.leadsElsewhere)) {
      // No dialog can go on from here, so the call has either logged in or failed.
      response.discard();
      return status === 'SUCCESS' || (exchange.caller ?? before) !== before ? 'SUCCESS' : 'SEND_FAILURE';
    }
    const drafted = response.status !== undefined || response.body !== undefined || response.raw.headersSent;
    if (response.leadsElsewhere || (status === 'SEND_CONTINUE' && drafted)) await answerForHandler(exchange);
    else if (status !== 'SEND_FAILURE') response.flushHeaders();
    response.discard();
    return status;
  }

  async logout(exchange: Exchange): Promise<void> {
    const { caller } = exchange;
    const context = new MessageContext(exchange, exchange.isProtected);
    try {
      try {
        await this.router.cleanSubject(context);
      } finally {
        exchange.standing.logOut();
        await this.gate.end(context, caller);
        if (caller) exchange.application.events.emit({ type: 'logout' }, caller);
      }
    } catch (error) {
      throw faultRefusal(exchange, error);
    }
    if (isCall(exchange.request.raw) && exchange.response.leadsElsewhere) exchange.response.discard();
    if (exchange.response.leadsElsewhere) await answerForHandler(exchange);
    exchange.response.flushHeaders();
    exchange.response.discard();
  }

  private readonly ask = (context: MessageContext): Awaitable<AuthenticationStatus> =>
    this.conclude(context, this.router.validateRequest(context));

  private conclude(context: MessageContext, status: Awaitable<AuthenticationStatus>): Awaitable<AuthenticationStatus> {
    if (isPromiseLike(status)) return status.then((settled) => this.conclude(context, settled));
    if (status === 'SEND_FAILURE') this.reportRefusal(context);
    if (status !== 'SUCCESS') return status;
    const { exchange, login, parameters } = context;
    const caller = login && context.toCaller(login);
    if (!caller) return 'NOT_DONE';
    // A mechanism also counts where authenticate() names it, and at its own endpoint unless that names others.
    const named = parameters
      ? parameters.mechanism === caller.mechanism
      : exchange.pass.endpointOf?.includes(caller.mechanism) && exchange.mechanisms === undefined;
    if (!named && !recognizes(exchange, caller)) return 'NOT_DONE';
    const passed = this.gate.pass(context, caller);
    return isPromiseLike(passed)
      ? passed.then((found) => this.afterGate(context, found))
      : this.afterGate(context, passed);
  }

  /** On a protected resource, SEND_FAILURE is also how a mechanism asks for a credential that it has not been given. */
  private reportRefusal({ exchange, needsCaller, isFreshLogin }: MessageContext): void {
    if (!exchange.attempts.hasFailed && (!needsCaller || isFreshLogin))
      exchange.reportFailure('the mechanism refused the request');
  }

  private afterGate(context: MessageContext, status: AuthenticationStatus): AuthenticationStatus {
    return status === 'SUCCESS' && context.continueAt !== undefined ? sendOn(context, context.continueAt) : status;
  }
}
