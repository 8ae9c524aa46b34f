import { type Awaitable, andThen } from '../../base/awaitable.js';
import { OutageError } from '../../base/security-error.js';
import type { Count, Counts } from './count.js';
import type { Verdict } from './guess.js';
import { ThrottledError } from './throttled-error.js';

const MAX_WAIT_MS = 20_000;
const MAX_WAITERS = 5000;
/** A place that another node gives back wakes nobody here. */
const POLL_MS = 100;

/** The place that a running check holds in a count. */
export interface Place {
  readonly limiter: Limiter;
  readonly key: string;
  /** Absent for a check that the limit does not hold back, though its failure counts. */
  readonly startedAt?: number;
}

export interface LimiterRule {
  readonly limit: number;
  readonly windowMs: number;
  /** The verdicts that count. */
  readonly failures: readonly Verdict[];
  /** Whether a login clears the failures that were all meant for its own account. */
  readonly isCleared?: boolean;
}

/** Lets only as many checks run as could still fail within a limit. The others wait for them, and are not refused. */
export class Limiter {
  private readonly waiters = new Map<string, Set<() => void>>();
  private waiting = 0;

  constructor(
    private readonly counts: Counts,
    private readonly rule: LimiterRule,
  ) {}

  /** @throws ThrottledError */
  enter(key: string, deadline: number = performance.now() + MAX_WAIT_MS): Awaitable<Place> {
    const startedAt = Date.now();
    const outcome = this.counts.change(key, (count): number | 'entered' | 'full' => {
      if (count.failures >= this.rule.limit) return count.until;
      if (count.failures + count.running.length >= this.rule.limit) return 'full';
      count.running.push(startedAt);
      return 'entered';
    });
    return andThen(outcome, (found) => {
      if (found === 'entered') return { limiter: this, key, startedAt };
      if (found === 'full') return this.wait(key, deadline).then(() => this.enter(key, deadline));
      this.wakeOne(key);
      throw new ThrottledError(Math.max(1, Math.ceil((found - Date.now()) / 1000)));
    });
  }

  /** @param spelling Stands for the account that was meant; empty if that is not certain. */
  leave({ key, startedAt }: Place, verdict: Verdict, spelling: string): Awaitable<void> {
    const isFailure = this.rule.failures.includes(verdict);
    if (startedAt === undefined && !isFailure) return undefined;
    const left = this.counts.change(key, (count) => {
      const index = count.running.indexOf(startedAt ?? -1);
      if (index >= 0) count.running.splice(index, 1);
      if (isFailure) this.addFailure(count, this.rule.isCleared ? spelling : undefined);
      // The owner of another account must not clear the guesses at this one.
      else if (verdict === 'right' && spelling !== '' && count.spelling === spelling) count.failures = 0;
    });
    return andThen(left, () => this.wakeOne(key));
  }

  /** A wrong password has been tried on other accounts too. If one of them took it, it was no failure. */
  revise(key: string, wasRight: boolean): Awaitable<void> {
    const { failures, isCleared } = this.rule;
    if (!failures.includes('wrong') || !(wasRight || isCleared)) return undefined;
    return this.counts.change(key, (count) => {
      if (wasRight) count.failures = Math.max(0, count.failures - 1);
      else count.spelling = '';
    });
  }

  private addFailure(count: Count, spelling: string | undefined): void {
    if (count.failures++ === 0) Object.assign(count, { until: Date.now() + this.rule.windowMs, spelling });
    else if (count.spelling !== spelling) count.spelling = '';
  }

  private wait(key: string, deadline: number): Promise<void> {
    if (this.waiting >= MAX_WAITERS || performance.now() > deadline) {
      throw new OutageError(
        'TOO_MANY_LOGINS',
        'Too many passwords are waiting to be checked, or this one has waited too long. Look for a slow identity store. Behind a proxy, have the platform trust it; if many callers share an address, raise throttle.maxFailuresPerAddress',
      );
    }
    return new Promise((resolve) => {
      const waiters = this.waiters.get(key) ?? new Set();
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting--;
        waiters.delete(wake);
        if (waiters.size === 0) this.waiters.delete(key);
        resolve();
      };
      const timer = setTimeout(wake, POLL_MS + waiters.size);
      this.waiting++;
      this.waiters.set(key, waiters.add(wake));
    });
  }

  private wakeOne(key: string): void {
    const [first] = this.waiters.get(key) ?? [];
    first?.();
  }
}
