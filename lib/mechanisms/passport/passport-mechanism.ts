import type { Awaitable } from '../../base/awaitable.js';
import { quote, type SecurityLog } from '../../base/security-log.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Moment } from '../../state/sessions/moment.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import { type MechanismTraits, TRAITS } from '../contract/mechanism-traits.js';
import { callOf } from '../contract/message-context.js';
import { CountedRun } from './counted-run.js';
import { PasswordFinder } from './offered-password.js';
import type { PassportSettings, PassportStrategyLike } from './passport-options.js';
import { type PasswordHook, passwordHookOf } from './password-hooks.js';
import type { PendingLogin } from './pending-logins.js';
import { ANSWER_PARAMETERS, RedirectDialog } from './redirect-dialog.js';
import { exposeUser, storedUser, restoreUser, exposeInfo } from './request-user.js';
import type { Failure } from './run-strategy.js';
import { StrategyAttempt, type Success, type Verdict } from './strategy-attempt.js';
import { strategyRequest } from './strategy-request.js';
import { unwrapped } from './unwrapped.js';

/** The one run that a request gets, unless its caller is revoked after it. */
interface Run {
  readonly began: Moment;
  readonly verdict: Verdict;
  /** The strategy's `req.session`, as it left it. */
  readonly session: object;
  readonly pending?: PendingLogin | undefined;
}

const UNKNOWN_STATE: Failure = {
  action: 'fail',
  status: 403,
  reason: "the callback's state is unknown, used, too old or another browser's",
};

export class PassportMechanism implements HttpAuthenticationMechanism {
  readonly name: string;
  readonly interactive: boolean;
  readonly [TRAITS]: MechanismTraits;
  private readonly source: string | undefined;
  private readonly dialog: RedirectDialog;
  private readonly attempt: StrategyAttempt;
  /** Absent for a strategy that takes only tokens. */
  private readonly passwords: PasswordHook | PasswordFinder | undefined;

  constructor(
    strategy: PassportStrategyLike,
    private readonly settings: PassportSettings,
    log: SecurityLog,
  ) {
    this.name = settings.name ?? (typeof strategy.name === 'string' && strategy.name ? strategy.name : 'passport');
    this.dialog = new RedirectDialog(this.name, strategy, settings);
    this.attempt = new StrategyAttempt(this.name, strategy, settings, log);
    const takesTokens = '_jwtFromRequest' in strategy || strategy.name === 'bearer' || this.dialog.isOAuth2;
    this.passwords = passwordHookOf(unwrapped(strategy)) ?? (takesTokens ? undefined : new PasswordFinder(this.name));
    this.interactive = settings.interactive ?? this.dialog.strategyPath !== undefined;
    this.source = settings.source ?? (this.interactive ? this.name : undefined);
    const dialogTraits: MechanismTraits = {
      recognize: ({ exchange }) => this.dialog.recognize(exchange),
      outsideSource: this.interactive ? this.source : undefined,
      usesSession: this.interactive,
      endpointPaths: [this.dialog.path],
    };
    this[TRAITS] = {
      ...(settings.autoApplySession && { sessionReview: restoreUser }),
      ...((this.interactive || this.dialog.path !== undefined) && dialogTraits),
    };
  }

  validateRequest(
    _request: HttpRequest,
    _response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const call = callOf(context);
    const { exchange, parameters } = call;
    // A strategy reads the request, and must not vouch for a credential that it never saw.
    if (parameters && 'credential' in parameters) return context.doNothing();
    const isCallback = exchange.pass.endpointOf?.includes(call.mechanism) === true;
    const mustAnswer = isCallback || context.isProtected();
    if (!mustAnswer && this.interactive && this.dialog.path !== undefined) return context.doNothing();
    return this.runFor(call, isCallback).then(
      (run) => {
        if (run.verdict.action === 'success') return this.admit(call, run.verdict, run, isCallback);
        // Several providers may share one callback path.
        const isAnothers = run.verdict === UNKNOWN_STATE && exchange.pass.endpointOf?.at(-1) !== call.mechanism;
        return mustAnswer && !isAnothers ? this.refuse(context, run, isCallback) : context.doNothing();
      },
      (fault: unknown) => {
        if (isCallback) throw fault;
        return callOf(context).postponeFault(fault);
      },
    );
  }

  /** A session or a token is made of an earlier call's run only if its caller has not been revoked or changed since. */
  private runFor(call: MechanismCall, isCallback: boolean): Promise<Run> {
    const noted = call.exchange.note(this, () => this.run(call, isCallback));
    if (!call.startsLastingLogin) return noted;
    return noted.then(async (run) => {
      if (run.began === call.began || run.verdict.action !== 'success') return run;
      const caller = call.toCaller({ ...run.verdict.login, source: this.source });
      const isOutdated = await call.exchange.application.logins.changedSince(run.began, caller);
      return isOutdated ? this.run(call, isCallback) : run;
    });
  }

  private async run({ exchange, began }: MechanismCall, isCallback: boolean): Promise<Run> {
    const pending = await this.dialog.resume(exchange, isCallback);
    const isUnasked = this.dialog.isOAuth2 && !pending;
    if (isUnasked && isCallback) return { began, verdict: UNKNOWN_STATE, session: {} };
    const session = JSON.parse(pending?.session ?? '{}') as object;
    // A page's own `code` or `error` parameter is not a provider's answer.
    const request = await strategyRequest(
      exchange,
      session,
      isUnasked || this.dialog.triesAgain(exchange, pending) ? ANSWER_PARAMETERS : [],
    );
    // A socket's background check is no new guess.
    const verdict = await (exchange.application.hasThrottle && !exchange.connection?.isRecheck && this.passwords
      ? new CountedRun(exchange, this.name, this.passwords).make(this.attempt, request)
      : this.attempt.make(request));
    return { began, verdict, session, pending };
  }

  private admit(
    call: MechanismCall,
    { user, info, login }: Success,
    { began, pending }: Run,
    isCallback: boolean,
  ): AuthenticationStatus {
    exposeUser(call, () => user);
    exposeInfo(call, info);
    return call.logIn(
      { ...login, source: this.source },
      {
        began,
        rememberMe: pending?.rememberMe,
        session: this.settings.autoApplySession ? { data: storedUser(call, user) } : undefined,
        continueAt: isCallback ? this.dialog.destination(call, pending) : undefined,
      },
    );
  }

  private async refuse(context: HttpMessageContext, run: Run, isCallback: boolean): Promise<AuthenticationStatus> {
    const call = callOf(context);
    const { request, response, application } = call.exchange;
    const { verdict } = run;
    if (verdict.action === 'redirect' && request.kind !== 'other') {
      const status = context.redirect(await this.dialog.leave(call, verdict.url, run.session, run.pending));
      context.getResponse().setStatus(verdict.status);
      return status;
    }
    const { status, challenge, reason }: Omit<Failure, 'action'> =
      verdict.action === 'fail' ? verdict : { status: 401 };
    if (isCallback && reason) application.log.warn(`A login through ${this.name} was refused: ${quote(reason)}`);
    if (challenge !== undefined) context.getResponse().setHeader('WWW-Authenticate', challenge);
    // Among several strategies, one's 400 for missing credentials must not hide another's 401, nor that a 403.
    context.getResponse().setStatus(Math.max(status, response.status ?? 0));
    return 'SEND_FAILURE';
  }
}
