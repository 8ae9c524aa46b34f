import { HttpException } from '@nestjs/common';
import { SecurityError } from '../../base/security-error.js';
import type { Guess, GuessOutcome } from '../contract/guess.js';
import type { SecurityExchange } from '../contract/security-exchange.js';
import { type OfferedPassword, PasswordFinder } from './offered-password.js';
import type { PasswordHook } from './password-hooks.js';
import type { StrategyAttempt, Verdict } from './strategy-attempt.js';

type Judgement = 'right' | 'wrong' | 'unknown';

function textOf(value: unknown): string | undefined {
  return typeof value === 'object' || value === undefined ? undefined : String(value as string | number);
}

function judge(verdict: Verdict): Judgement {
  if (verdict.action === 'success') return 'right';
  return verdict.action === 'fail' && verdict.status >= 500 ? 'unknown' : 'wrong';
}

/** A `validate()` that throws a 404 or a 422 gets 503, but has told the password from the right one all the same. */
function judgeFault({ cause }: Error): Judgement {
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
  private admission: Promise<void> | undefined;
  /** Tells the throttle how the check that it admitted has ended, and waits until that is counted. */
  private conclude: ((outcome: GuessOutcome) => Promise<unknown>) | undefined;
  private isOver = false;

  constructor(
    private readonly exchange: SecurityExchange,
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
    const guess: Guess = {
      name: textOf(name),
      password: textOf(password),
      checker: `strategy ${this.mechanism}`,
      isNameUnique: this.hook?.seesRequest === false,
      reason: 'the strategy refused the password',
    };
    if (!this.isOver) await (this.admission ??= this.begin(guess));
    if (this.isOver) throw new Error('The strategy has run out of time');
  }

  /** The strategy is running already, so the check that the throttle is given only waits for its end. */
  private begin(guess: Guess): Promise<void> {
    return new Promise((admitted, refused) => {
      const counted: Promise<boolean> = this.exchange.checkGuess(
        guess,
        () =>
          new Promise<GuessOutcome>((ended) => {
            this.conclude = (outcome): Promise<boolean> => {
              ended(outcome);
              return counted;
            };
            admitted();
          }),
      );
      counted.catch(refused);
    });
  }

  private async end(judged: Judgement, offered: OfferedPassword | undefined, verdict?: Verdict): Promise<void> {
    this.isOver = true;
    await this.admission?.catch(() => undefined);
    const wasChecked = offered?.wasChecked(verdict?.action === 'fail' ? verdict : undefined) ?? true;
    const isOwner = judged === 'right' && (offered?.wasNameUsed() ?? true);
    await this.conclude?.(!wasChecked || judged === 'unknown' ? 'unchecked' : isOwner ? 'owner' : judged === 'right');
  }
}
