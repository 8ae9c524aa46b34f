import { HttpException } from '@nestjs/common';
import { SecurityError } from '../../base/security-error.js';
import type { Attempt } from '../../state/throttle/attempt.js';
import type { Verdict as GuessVerdict } from '../../state/throttle/guess.js';
import type { Throttle } from '../../state/throttle/throttle.js';
import type { Exchange } from '../contract/exchange.js';
import { type OfferedPassword, PasswordFinder } from './offered-password.js';
import type { PasswordHook } from './password-hooks.js';
import type { StrategyAttempt, Verdict } from './strategy-attempt.js';

function textOf(value: unknown): string | undefined {
  return typeof value === 'object' || value === undefined ? undefined : String(value as string | number);
}

function judge(verdict: Verdict): GuessVerdict {
  if (verdict.action === 'success') return 'right';
  return verdict.action === 'fail' && verdict.status >= 500 ? 'unknown' : 'wrong';
}

/** A `validate()` that throws a 404 or a 422 gets 503, but has told the password from the right one all the same. */
function judgeFault({ cause }: Error): GuessVerdict {
  const isRefusal = cause instanceof HttpException && !(cause instanceof SecurityError) && cause.getStatus() < 500;
  return isRefusal ? 'wrong' : 'unknown';
}

/** Runs a strategy whose password the throttle has refused. One that takes a key or a token never asks for it. */
async function withoutPassword(
  strategy: StrategyAttempt,
  request: object,
  offered: OfferedPassword | undefined,
  refusal: unknown,
): Promise<Verdict> {
  if (!offered?.withhold) throw refusal;
  offered.withhold();
  return strategy.make(request).finally(() => {
    if (offered.wasChecked(undefined)) throw refusal;
  });
}

/** One run of a strategy, in which a password is checked only if the throttle allows it, and a wrong one counts. */
export class CountedRun {
  private admission: Promise<Attempt> | undefined;
  private isOver = false;

  constructor(
    private readonly throttle: Throttle,
    private readonly exchange: Exchange,
    private readonly mechanism: string,
    private readonly passwords: PasswordHook | PasswordFinder,
  ) {}

  /** @throws ThrottledError */
  async make(strategy: StrategyAttempt, request: object): Promise<Verdict> {
    const { passwords } = this;
    const offered =
      passwords instanceof PasswordFinder ? passwords.find(request as Record<string, unknown>) : undefined;
    try {
      if (offered) await this.admit(offered.name, offered.password);
    } catch (fault) {
      return withoutPassword(strategy, request, offered, fault);
    }
    const members = this.hook?.members((name, password) => this.admit(name, password));
    let verdict: Verdict;
    try {
      verdict = await strategy.make(request, members);
    } catch (fault) {
      await this.end(judgeFault(fault as Error), offered).catch(() => undefined);
      throw fault;
    }
    await this.end(judge(verdict), offered, verdict);
    return verdict;
  }

  private get hook(): PasswordHook | undefined {
    return this.passwords instanceof PasswordFinder ? undefined : this.passwords;
  }

  private async admit(name: unknown, password: unknown): Promise<void> {
    const { exchange, mechanism, hook } = this;
    const checker = `strategy ${mechanism}`;
    const accounts = hook?.seesRequest === false ? checker : undefined;
    const guess = { name: textOf(name), password: textOf(password), checker, accounts };
    if (hook) exchange.attempts.tryName(guess.name);
    if (!this.isOver) await (this.admission ??= Promise.resolve(this.throttle.begin(exchange, guess, true)));
    if (this.isOver) throw new Error('The strategy has run out of time');
  }

  private async end(judged: GuessVerdict, offered: OfferedPassword | undefined, verdict?: Verdict): Promise<void> {
    this.isOver = true;
    const attempt = await this.admission?.catch(() => undefined);
    if (!attempt) return;
    const refusal = verdict?.action === 'fail' ? verdict : undefined;
    const final = offered?.wasChecked(refusal) === false ? 'unknown' : judged;
    if (final === 'wrong' && !attempt.inner?.isRefused) {
      this.exchange.attempts.tryName(attempt.guess.name);
      this.exchange.reportFailure('the strategy refused the password');
    }
    if (offered?.wasNameUsed() === false) attempt.onLogin = undefined;
    await attempt.end(final);
  }
}
