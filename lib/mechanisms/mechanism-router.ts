import { type Awaitable, andThen, firstResult } from '../base/awaitable.js';
import type { SecurityLog } from '../base/security-log.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import type { HttpRequest } from '../http/http-request.js';
import { requestKind } from '../http/request-kind.js';
import type {
  HttpAuthenticationMechanismHandler,
  MechanismArguments,
} from './contract/http-authentication-mechanism.js';
import type { MessageContext } from './contract/message-context.js';
import { checkedStatus, type MechanismEntry } from './mechanism-entry.js';
import type { MechanismList } from './mechanism-list.js';

/** Takes each call to the right mechanisms. */
export interface MechanismRouter {
  readonly securesResponses: boolean;
  validateRequest(context: MessageContext): Awaitable<AuthenticationStatus>;
  /** For a request that was found anonymous before it was known to need a caller. */
  challenge(context: MessageContext): Awaitable<AuthenticationStatus>;
  secureResponse(context: MessageContext): Awaitable<AuthenticationStatus>;
  cleanSubject(context: MessageContext): Awaitable<void>;
}

function call(context: MessageContext): MechanismArguments {
  return [context.getRequest(), context.getResponse(), context];
}

function unlessNotDone(status: AuthenticationStatus): AuthenticationStatus | undefined {
  return status === 'NOT_DONE' ? undefined : status;
}

function claimToCredentials({ interactive, traits }: MechanismEntry): number {
  return interactive ? 2 : Number(traits.some((each) => each.takesCredentials));
}

/** A BASIC challenge would open the browser's own password dialog over a page whose script asked. */
function hasOwnLoginForm(request: HttpRequest, mechanisms: readonly MechanismEntry[]): boolean {
  return request.getHeader('sec-fetch-dest') === 'empty' && mechanisms.some((each) => claimToCredentials(each) > 0);
}

export function warnOfNoMechanism(log: SecurityLog): void {
  log.warnOnce(
    'no mechanism',
    'Something is protected, but nobody can log in: the SecurityModule option mechanisms is empty. Add one, such as formAuthentication() or bearerAuthentication().',
  );
}

/** One mechanism is simply called. Several are asked as for a public resource, and then challenge. */
export class DefaultMechanismRouter implements MechanismRouter {
  readonly securesResponses: boolean;

  constructor(private readonly mechanisms: MechanismList) {
    this.securesResponses = mechanisms.all.some((mechanism) => mechanism.securesResponses);
  }

  validateRequest(context: MessageContext): Awaitable<AuthenticationStatus> {
    const candidates = this.candidates(context);
    if (candidates.length === 1)
      return (candidates[0] as MechanismEntry).validateRequest(context.getRequest(), context.getResponse(), context);
    if (context.parameters?.credential) return this.present(candidates, context);
    const { needsCaller } = context;
    context.needsCaller = false;
    const found = firstResult(candidates, (mechanism) =>
      andThen(mechanism.validateRequest(context.getRequest(), context.getResponse(), context), unlessNotDone),
    );
    return andThen(found, (status) => {
      context.needsCaller = needsCaller;
      return status ?? (needsCaller ? this.challenge(context) : 'NOT_DONE');
    });
  }

  challenge(context: MessageContext): Awaitable<AuthenticationStatus> {
    const { exchange } = context;
    if (exchange.standing.fault) throw exchange.standing.fault;
    const candidates = this.candidates(context);
    if (candidates.length === 0) this.explainDeadEnd(exchange.application.log);
    const direct = candidates.filter((mechanism) => !mechanism.interactive);
    const interactive = candidates.find((mechanism) => mechanism.interactive);
    const kind = requestKind(exchange.request);
    const wantsPage = kind === 'navigation' || direct.length === 0;
    if (interactive && wantsPage) return interactive.challenge(...call(context));

    const challenges: string[] = [];
    const answered = firstResult(direct, (mechanism) =>
      andThen(mechanism.challenge(...call(context)), (status) => {
        challenges.push(...exchange.response.takeHeader('www-authenticate'));
        return status === 'SUCCESS' || status === 'SEND_CONTINUE' ? status : undefined;
      }),
    );
    return andThen(answered, (status) => {
      const sent = hasOwnLoginForm(exchange.request, direct)
        ? challenges.filter((text) => !/^basic\b/i.test(text))
        : challenges;
      if (status !== 'SUCCESS' && sent.length > 0) exchange.response.setHeader('WWW-Authenticate', [...new Set(sent)]);
      return status ?? 'SEND_FAILURE';
    });
  }

  /** The caller's mechanism has the response; for an anonymous one, each that was asked. */
  secureResponse(context: MessageContext): Awaitable<AuthenticationStatus> {
    const own = this.mechanisms.find(context.exchange.caller?.mechanism);
    const objection = firstResult(own ? [own] : this.candidates(context), (mechanism) =>
      andThen(mechanism.secureResponse(...call(context)), (status) =>
        status === 'SUCCESS' ? undefined : unlessNotDone(status),
      ),
    );
    return andThen(objection, (status) => status ?? 'SUCCESS');
  }

  cleanSubject(context: MessageContext): Awaitable<void> {
    const { all } = this.mechanisms;
    const own = all.length === 1 ? all[0] : this.mechanisms.find(context.exchange.caller?.mechanism);
    return own?.cleanSubject(...call(context));
  }

  private explainDeadEnd(log: SecurityLog): void {
    if (this.mechanisms.all.length === 0) return warnOfNoMechanism(log);
    if (this.mechanisms.only(undefined).length === 0) {
      return log.warnOnce(
        'no usual mechanism',
        'Nobody can log in to a protected route: every mechanism has onlyWhereNamed. Name one on the route with @UseMechanisms.',
      );
    }
    log.warnOnce(
      'no common mechanism',
      "Nobody can log in to a protected route: its @UseMechanisms and its constraints' mechanisms have no name in common. RouteProtections.list() shows it with no mechanisms.",
    );
  }

  private candidates({ parameters, exchange }: MessageContext): readonly MechanismEntry[] {
    if (parameters?.mechanism !== undefined) return [this.mechanisms.get(parameters.mechanism)];
    return this.mechanisms.only((parameters ? undefined : exchange.pass.endpointOf) ?? exchange.mechanisms);
  }

  // A credential that the application collected belongs to a login page before it belongs to a header's mechanism.
  private present(candidates: readonly MechanismEntry[], context: MessageContext): Awaitable<AuthenticationStatus> {
    const ordered = candidates.toSorted((a, b) => claimToCredentials(b) - claimToCredentials(a));
    context.needsCaller = false;
    const found = firstResult(ordered, (mechanism) =>
      andThen(mechanism.validateRequest(...call(context)), unlessNotDone),
    );
    return andThen(found, (status) => status ?? 'SEND_FAILURE');
  }
}

/** Leaves the routing to the application's `mechanismHandler`. */
export class HandlerMechanismRouter implements MechanismRouter {
  readonly securesResponses: boolean;
  private readonly fallback: MechanismRouter;

  constructor(
    private readonly handler: HttpAuthenticationMechanismHandler,
    mechanisms: MechanismList,
  ) {
    this.fallback = new DefaultMechanismRouter(mechanisms);
    this.securesResponses = handler.secureResponse !== undefined || this.fallback.securesResponses;
  }

  validateRequest(context: MessageContext): Awaitable<AuthenticationStatus> {
    return andThen(this.handler.validateRequest(...call(context)), (status) => checkedStatus(status, 'handler'));
  }

  challenge(context: MessageContext): Awaitable<AuthenticationStatus> {
    return this.validateRequest(context);
  }

  secureResponse(context: MessageContext): Awaitable<AuthenticationStatus> {
    if (!this.handler.secureResponse)
      return context.exchange.caller ? this.fallback.secureResponse(context) : 'SUCCESS';
    return andThen(this.handler.secureResponse(...call(context)), (status) => checkedStatus(status, 'handler'));
  }

  cleanSubject(context: MessageContext): Awaitable<void> {
    return this.handler.cleanSubject
      ? this.handler.cleanSubject(...call(context))
      : this.fallback.cleanSubject(context);
  }
}
