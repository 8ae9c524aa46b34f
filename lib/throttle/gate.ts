import { type Awaitable, andThen } from '../async/awaitable.js';
import { OutageError } from '../errors/security-error.js';
import type { Count, Counts } from './count.js';
import { ThrottledError } from './throttled-error.js';

const MAX_WAIT_MS = 20_000;
const MAX_WAITERS = 5000;
/** A place that another node gives back wakes nobody here. */
const POLL_MS = 100;

/** How a check ended. After a fault, nothing is known about the password. */
export type Verdict = 'right' | 'wrong' | 'unknown';

/** The place that a running check holds in a count. */
export interface Place {
  readonly key: string;
  readonly startedAt: number;
}

/** Lets only as many checks run as could still fail within a limit. The others wait for them, and are not refused. */
export class Gate {
  private readonly waiters = new Map<string, Set<() => void>>();
  private waiting = 0;

  constructor(
    private readonly counts: Counts,
    private readonly limit: number,
    private readonly windowMs: number,
  ) {}

  /** @throws ThrottledError */
  enter(key: string, deadline: number = performance.now() + MAX_WAIT_MS): Awaitable<Place> {
    const startedAt = Date.now();
    const outcome = this.counts.change(key, (count): number | 'entered' | 'full' => {
      if (count.failures >= this.limit) return count.until;
      if (count.failures + count.running.length >= this.limit) return 'full';
      count.running.push(startedAt);
      return 'entered';
    });
    return andThen(outcome, (found) => {
      if (found === 'entered') return { key, startedAt };
      if (found === 'full') return this.wait(key, deadline).then(() => this.enter(key, deadline));
      this.wakeOne(key);
      throw new ThrottledError(Math.max(1, Math.ceil((found - Date.now()) / 1000)));
    });
  }

  /** @param spelling If given, a right password clears the failures that were made under just this spelling. */
  leave({ key, startedAt }: Place, verdict: Verdict, spelling?: string): Awaitable<void> {
    const left = this.counts.change(key, (count) => {
      const index = count.running.indexOf(startedAt);
      if (index >= 0) count.running.splice(index, 1);
      if (verdict === 'wrong') this.addFailure(count, spelling);
      // Another spelling may be another account, whose owner must not clear the guesses at this one.
      else if (verdict === 'right' && spelling !== undefined && count.spelling === spelling) count.failures = 0;
    });
    return andThen(left, () => this.wakeOne(key));
  }

  private addFailure(count: Count, spelling: string | undefined): void {
    if (count.failures++ === 0) Object.assign(count, { until: Date.now() + this.windowMs, spelling });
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
