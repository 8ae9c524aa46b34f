import { recognizes } from '../../authorization/access.js';
import { type Awaitable, andThen, isPromiseLike } from '../../base/awaitable.js';
import { invalidOption } from '../../base/options/parse-options.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { EndpointError } from '../../mechanisms/contract/endpoint-error.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { Feature } from '../../mechanisms/contract/feature.js';
import type { NewLogin, SuspendedLogin } from '../../mechanisms/contract/login-step.js';
import type { LoginFacts } from '../../mechanisms/contract/mechanism-call.js';
import type { MessageContext } from '../../mechanisms/contract/message-context.js';
import { tokensOf } from '../../mechanisms/interceptors/remember-me/token-cookie.js';
import { currentLogin } from './current-login.js';
import { type Halt, haltOf, answerHalt } from './halt.js';
import { type GatedLogin, isSame } from './keep-login.js';
import { ticketError } from './keep-pair.js';
import { isNew, notePassed } from './passed-caller.js';
import { refuseForgery } from '../../mechanisms/contract/refuse-forgery.js';
import { checkVerdict, withCaller } from './login-verdict.js';
import { restoreLogin, type Suspension, storeLogin } from './suspension-format.js';
import { loadWaiting, type Waiting, endWaiting, startWaiting, loadTicket, issueTicket } from './suspensions.js';

type Status = Awaitable<AuthenticationStatus>;

interface Step {
  readonly feature: Feature;
  readonly option: string;
}

/** The steps of the features, in their order. */
export function stepsOf(features: readonly Feature[]): Step[] {
  return features.flatMap((feature, index) => {
    const option = `features[${index}]`;
    if (feature.loginStep === undefined) return [];
    if (typeof feature.loginStep !== 'function') throw invalidOption(`${option}.loginStep`, 'must be a function');
    return [{ feature, option }];
  });
}

/** How far a login has come. By name, since the list of features may change while it waits. */
interface Progress {
  readonly passed: readonly string[];
  /** Those among them that have named someone else. */
  readonly replacers: readonly string[];
}

/** What a step has let pass for one caller says nothing of another. Those that replaced are not asked again, so it ends. */
function afterStep({ passed, replacers }: Progress, feature: string, before: Caller, now: Caller): Progress {
  if (isSame(before, now) && before.uniqueId === now.uniqueId) return { passed: [...passed, feature], replacers };
  return { passed: [...replacers, feature], replacers: [...replacers, feature] };
}

function keptIn(call: MessageContext): NewLogin['keptIn'] {
  const { exchange, registration, remembrance, parking, series } = call;
  if (call.issuesTokens) return 'token';
  return !exchange.connection && (registration ?? remembrance ?? parking ?? series) !== undefined
    ? 'cookie'
    : 'nothing';
}

/** An address says nothing of a caller whom a step has put in the place of the mechanism's. */
function addressOf({ call, original }: GatedLogin): Pick<NewLogin, 'email' | 'emailVerified'> {
  const { email, emailVerified }: Partial<LoginFacts> = call.login ?? {};
  return !original && typeof email === 'string' && email !== '' ? { email, emailVerified: emailVerified === true } : {};
}

/** Whether the request was sent in order to log in, rather than for a resource. */
function isDeliberate(call: MessageContext): boolean {
  return call.isFreshLogin || call.continueAt !== undefined;
}

function loginRequired(): EndpointError {
  return new EndpointError(401, 'LOGIN_REQUIRED', 'Log in first');
}

/** Takes new logins through the features' steps. An application without a step has none of this. */
export class LoginSteps {
  /** It is raised only if the request turns out to need a caller. */
  private readonly halts = new WeakMap<Exchange, Halt>();

  constructor(
    private readonly steps: readonly Step[],
    private readonly finish: (login: GatedLogin) => Status,
  ) {}

  /** While a login waits, the mechanisms are asked as for a public resource, so that none begins its dialog again. */
  validate(call: MessageContext, ask: (call: MessageContext) => Status): Status {
    const { exchange } = call;
    this.halts.delete(exchange);
    const waiting = call.isFreshLogin ? undefined : loadWaiting(exchange);
    const proceed = (found: Waiting | undefined): Status => {
      if (found && recognizes(exchange, restoreLogin(exchange, found.content.login).caller)) {
        this.halts.set(exchange, haltOf(found.content));
        call.needsCaller = false;
      }
      return andThen(ask(call), (status) => this.orHalt(call, status));
    };
    return isPromiseLike(waiting) ? waiting.then(proceed, (fault) => call.postponeFault(fault)) : proceed(waiting);
  }

  challenge(call: MessageContext, ask: () => Status): Status {
    return andThen(this.halts.has(call.exchange) ? 'NOT_DONE' : ask(), (status) => this.orHalt(call, status));
  }

  /** A login that waits hides the browser's earlier one, and is not begun again by the credential that began it. */
  pass(login: GatedLogin): Status {
    const { call, caller } = login;
    return andThen(isDeliberate(call) || call.pair ? undefined : loadWaiting(call.exchange), (waiting) => {
      if (!isNew(login)) return waiting ? this.halt(call, haltOf(waiting.content)) : this.finish(login);
      const stored = keptIn(call) === 'cookie' ? waiting?.content : undefined;
      if (stored && (caller.remembered || isSame(stored.login.original ?? stored.login.caller, caller)))
        return this.halt(call, haltOf(stored));
      return this.run(login, { passed: [], replacers: [] }).catch((fault: unknown) => {
        call.doNothing();
        if (isDeliberate(call)) throw fault;
        return call.postponeFault(fault);
      });
    });
  }

  /**
   * The request's suspended login, if this feature suspended it.
   * @param ticket Stands in for the cookie, which is then left alone.
   * @param conclude Ends `resume`. With SEND_CONTINUE, a later step has drafted the redirect to its page.
   */
  async find(
    exchange: Exchange,
    feature: string,
    ticket: string | undefined,
    conclude: (status: AuthenticationStatus, returnTo: string | undefined) => Caller,
  ): Promise<SuspendedLogin | undefined> {
    const waiting = await (ticket ? loadTicket(exchange, ticket) : loadWaiting(exchange));
    if (waiting?.content.feature !== feature) return undefined;
    if (!ticket) refuseForgery(exchange);
    const end = async (): Promise<boolean> =>
      ticket
        ? exchange.application.sessions.store.delete(waiting.record.key)
        : (await loadWaiting(exchange)) === waiting && endWaiting(exchange);
    const { content } = waiting;
    const login = await currentLogin(restoreLogin(exchange, content.login));
    if (!login) {
      await end();
      return undefined;
    }
    const returnTo = login.call.continueAt;
    const resume = async (): Promise<Caller> => {
      const latest = (await end()) && (await currentLogin(login));
      if (!latest) throw loginRequired();
      const status = await this.run(latest, { passed: [...content.passed, feature], replacers: content.replacers });
      if (status !== 'SUCCESS' && status !== 'SEND_CONTINUE') throw loginRequired();
      return conclude(status, returnTo);
    };
    return { caller: login.caller, data: content.data, returnTo, resume };
  }

  private async run(login: GatedLogin, progress: Progress): Promise<AuthenticationStatus> {
    const { call, caller } = login;
    const { exchange } = call;
    const step = this.steps.find(({ feature }) => !progress.passed.includes(feature.name));
    if (!step) return this.keep(login);
    const { feature, option } = step;
    const verdict = checkVerdict(
      await feature.loginStep?.({ exchange, caller, keptIn: keptIn(call), ...addressOf(login) }),
      option,
    );
    if (verdict.action === 'proceed') {
      const next = verdict.caller ? withCaller(login, verdict.caller) : login;
      return this.run(next, afterStep(progress, feature.name, caller, next.caller));
    }

    exchange.attempts.tryName(caller.name);
    if (verdict.action === 'refuse') {
      exchange.reportFailure(verdict.reason);
      // Or the token would stand between its browser and the login page for as long as it lasts.
      if (call.series !== undefined) await tokensOf(exchange).endSeries(call.series);
      return this.halt(call, { status: 403, code: verdict.code });
    }
    const { code, details, page, data, lifetimeSeconds } = verdict;
    if (keptIn(call) === 'nothing') {
      exchange.reportFailure(`${feature.name} would suspend a login that keeps nothing`);
      return this.halt(call, { status: 401, code, details });
    }
    const content: Suspension = {
      v: 1,
      feature: feature.name,
      passed: [...progress.passed],
      replacers: [...progress.replacers],
      code,
      details,
      page,
      data,
      login: storeLogin(login),
    };
    if (call.issuesTokens) throw ticketError(content, await issueTicket(exchange, content, lifetimeSeconds));
    await startWaiting(exchange, content, lifetimeSeconds);
    exchange.standing.dismiss();
    return this.halt(call, haltOf(content));
  }

  private async keep(login: GatedLogin): Promise<AuthenticationStatus> {
    const { call } = login;
    if (keptIn(call) === 'cookie') await endWaiting(call.exchange);
    notePassed(login);
    return this.finish(login);
  }

  private halt(call: MessageContext, halt: Halt): Status {
    call.doNothing();
    call.exchange.response.discard();
    if (isDeliberate(call) || call.parameters) return answerHalt(call, halt);
    this.halts.set(call.exchange, halt);
    return 'NOT_DONE';
  }

  private orHalt(call: MessageContext, status: AuthenticationStatus): Status {
    const halt = status === 'NOT_DONE' && call.exchange.isProtected ? this.halts.get(call.exchange) : undefined;
    return halt ? answerHalt(call, halt) : status;
  }
}
