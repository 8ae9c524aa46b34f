import { HttpException } from '@nestjs/common';
import { withDeadline } from '../../base/deadline.js';
import { OutageError, SecurityError } from '../../base/security-error.js';
import type { SecurityLog } from '../../base/security-log.js';
import { ThrottledError } from '../../state/throttle/throttled-error.js';
import type { PassportSettings, PassportStrategyLike } from './passport-options.js';
import { type Failure, type Redirection, runStrategy } from './run-strategy.js';
import { defaultCaller, loginOf, type UserLogin } from './user-login.js';

export interface Success {
  readonly action: 'success';
  readonly user: unknown;
  readonly info: unknown;
  readonly login: UserLogin;
}
export type Verdict = Success | Failure | Redirection | { readonly action: 'pass' };

/** Asks one strategy, within the timeout, and tells a refusal from an outage. */
export class StrategyAttempt {
  constructor(
    private readonly name: string,
    private readonly strategy: PassportStrategyLike,
    private readonly settings: PassportSettings,
    private readonly log: SecurityLog,
  ) {}

  /** @throws OutageError */
  async make(request: object, members?: object): Promise<Verdict> {
    const { timeoutMs } = this.settings;
    try {
      return await withDeadline(this.ask(request, members), timeoutMs, () =>
        this.outage(`gave no answer in ${timeoutMs} ms`),
      );
    } catch (error) {
      // A Nest strategy's validate() refuses by throwing.
      const status = error instanceof HttpException ? error.getStatus() : undefined;
      if (status === 401 || status === 403) return { action: 'fail', status, reason: (error as Error).message };
      throw error instanceof SecurityError ? error : this.outage('failed', error);
    }
  }

  private async ask(request: object, members: object | undefined): Promise<Verdict> {
    const { authenticateOptions, toCaller } = this.settings;
    const answer = await runStrategy(this.strategy, request, authenticateOptions, members);
    if (answer.action !== 'success') return answer;
    const caller: unknown = await (toCaller ? toCaller(answer.user) : defaultCaller(answer.user, this.name, this.log));
    return caller
      ? { ...answer, login: loginOf(caller, this.name, this.log) }
      : { action: 'fail', status: 401, reason: 'toCaller named nobody' };
  }

  private outage(what: string, cause?: unknown): OutageError | ThrottledError {
    if (cause instanceof ThrottledError) return cause;
    const isRefusal = cause instanceof HttpException && cause.getStatus() < 500;
    const advice = isRefusal ? '. To refuse a login with 401, throw an UnauthorizedException' : '';
    return new OutageError('STRATEGY_UNAVAILABLE', `The Passport strategy of ${this.name} ${what}${advice}`, { cause });
  }
}
