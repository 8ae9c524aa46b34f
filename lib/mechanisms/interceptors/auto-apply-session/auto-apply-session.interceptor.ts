import { type Awaitable, andThen, isPromiseLike } from '../../../base/awaitable.js';
import { quote } from '../../../base/security-log.js';
import { SecurityConfigurationError } from '../../../base/security-error.js';
import type { AuthenticationStatus } from '../../../context/authentication-status.js';
import type { Session } from '../../../state/sessions/session-repository.js';
import type { HttpMessageContext } from '../../contract/http-message-context.js';
import type { MechanismTraits, SessionReview } from '../../contract/mechanism-traits.js';
import { MessageContext } from '../../contract/message-context.js';
import { refuseForgery } from '../../contract/refuse-forgery.js';
import { MechanismInterceptor, type Operation, type Proceed } from '../chain/mechanism-interceptor.js';

/** The traits by which the boot knows this interceptor. */
export const KEEPS_SESSION: MechanismTraits = { usesSession: true };

/** Backs `@AutoApplySession` (§2.4.7): keeps a login in the session, and answers from there on later requests. */
export class AutoApplySessionInterceptor extends MechanismInterceptor {
  readonly priority: number = 200;
  /** @internal */
  readonly traits: MechanismTraits = KEEPS_SESSION;

  /** @internal */
  constructor(private readonly review?: SessionReview) {
    super();
  }

  /** @internal */
  protected around(
    operation: Operation,
    context: HttpMessageContext,
    proceed: Proceed,
  ): Awaitable<AuthenticationStatus> {
    if (operation === 'cleanSubject') return proceed();
    const call = MessageContext.of(context);
    if (call.isFreshLogin) {
      refuseForgery(call.exchange);
      return this.register(call, proceed);
    }
    let session: Awaitable<Session | undefined>;
    try {
      session = call.exchange.session.load();
    } catch (fault) {
      return MessageContext.of(context).postponeFault(fault);
    }
    if (!isPromiseLike(session)) return this.apply(call, session, proceed);
    return session.then(
      (loaded) => this.apply(call, loaded, proceed),
      (fault: unknown) => MessageContext.of(context).postponeFault(fault),
    );
  }

  private apply(call: MessageContext, session: Session | undefined, proceed: Proceed): Awaitable<AuthenticationStatus> {
    if (session?.caller?.mechanism !== call.mechanism) return this.register(call, proceed);
    refuseForgery(call.exchange);
    const current = call.exchange.application.logins.revalidate(session);
    if (current === session) return this.resume(call, session, proceed);
    return Promise.resolve(current).then(
      (reloaded) => {
        call.exchange.session.adopt(reloaded);
        return reloaded ? this.resume(call, reloaded, proceed) : this.register(call, proceed);
      },
      (fault: unknown) => call.postponeFault(fault),
    );
  }

  private resume(call: MessageContext, session: Session, proceed: Proceed): Awaitable<AuthenticationStatus> {
    call.login = session.caller;
    call.resumesSession = true;
    const verdict = this.review ? this.review(call, session) : 'SUCCESS';
    if (verdict === 'SUCCESS') return verdict;
    return andThen(verdict, (found) => {
      if (found === 'SUCCESS') return found;
      call.login = undefined;
      if (found === 'NOT_DONE') return found;
      if (found === 'ENDED') return this.register(call, proceed);
      throw new SecurityConfigurationError(
        `The sessionReview of the mechanism ${quote(call.mechanism)} must return SUCCESS, NOT_DONE or ENDED.`,
      );
    });
  }

  private register(call: MessageContext, proceed: Proceed): Awaitable<AuthenticationStatus> {
    call.resumesSession = false;
    call.startsLastingLogin = true;
    return andThen(proceed(), (status) => {
      if (status === 'SUCCESS') call.registration = call.login;
      return status;
    });
  }
}
