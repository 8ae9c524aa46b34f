import { andThen, type Awaitable, recover } from '../../base/awaitable.js';
import { recordKey } from '../../base/ids.js';
import type { SessionStore } from '../sessions/session-store.js';
import { Attempt } from './attempt.js';
import type { Counts } from './count.js';
import type { Guess, Guesser, Verdict } from './guess.js';
import { KnownClients } from './known-clients.js';
import { Limiter } from './limiter.js';
import { MemoryCounts } from './memory-counts.js';
import { NameLimit } from './name-limit.js';
import { reportThrottling } from './report-throttling.js';
import { SharedCounts } from './shared-counts.js';
import { foldName, networkOf, siteOf } from './throttle-keys.js';
import type { ThrottleSettings } from './throttle-options.js';
import { ThrottledError } from './throttled-error.js';

const OUTAGE_WINDOW_MS = 30_000;
const HOUR_MS = 3_600_000;
const WRONG: readonly Verdict[] = ['wrong'];
const ANY_REFUSAL: readonly Verdict[] = ['wrong', 'wrong so far'];

/** What one request has guessed, so that nothing counts twice. */
interface History {
  /** A check that may itself ask the identity stores. */
  outer?: Attempt | undefined;
  /** The last guess that was counted, and who has seen it. */
  last?: { readonly attempt: Attempt; readonly checkers: Set<string> } | undefined;
}

function isSameGuess(a: Guess, b: Guess): boolean {
  return a.password !== undefined && a.password === b.password && a.name === b.name;
}

function spellingOf({ request }: Guesser, { name, accounts }: Guess): string {
  if (name === undefined || accounts === undefined) return '';
  return recordKey('spelling', name, siteOf(request), accounts).slice(0, 16);
}

/** Counts wrong passwords by address, by name and address together, and if asked to, by name alone. */
export class Throttle {
  private readonly byAddress: Limiter;
  private readonly byName: Limiter;
  /** While a later store is down, an earlier one can still be guessed at. The window is short, for the later one's users. */
  private readonly duringOutage: Limiter;
  private readonly nameLimit: NameLimit | undefined;

  /** @param isShared Whether other nodes use the store. Otherwise the counts are kept beside it, where they cost less. */
  constructor(settings: ThrottleSettings, store: SessionStore, isShared: boolean) {
    const { maxFailures: limit, maxFailuresPerAddress, maxFailuresPerName } = settings;
    const windowMs = Math.ceil(settings.windowSeconds * 1000);
    const counts = (kind = 'count'): Counts => (isShared ? new SharedCounts(store, kind) : new MemoryCounts());
    this.byAddress = new Limiter(counts(), { limit: maxFailuresPerAddress, windowMs, failures: WRONG });
    this.byName = new Limiter(counts(), { limit, windowMs, failures: WRONG, isCleared: true });
    this.duringOutage = new Limiter(new MemoryCounts(), {
      limit,
      windowMs: OUTAGE_WINDOW_MS,
      failures: ['wrong so far'],
      isCleared: true,
    });
    if (maxFailuresPerName === undefined) return;
    this.nameLimit = new NameLimit(
      new Limiter(counts('namecount'), { limit: maxFailuresPerName, windowMs: HOUR_MS, failures: ANY_REFUSAL }),
      new Limiter(counts('namecount'), { limit, windowMs: HOUR_MS, failures: ANY_REFUSAL }),
      new KnownClients(store),
    );
  }

  /**
   * Lets a check begin. Whoever calls this must end the attempt.
   * @param mayAskStores Whether the check may in turn go to the identity stores.
   * @throws ThrottledError
   */
  begin(guesser: Guesser, guess: Guess, mayAskStores: boolean = false): Awaitable<Attempt> {
    const history = guesser.note<History>(this, () => ({}));
    const attempt = new Attempt(guess, spellingOf(guesser, guess));
    const outer = this.relate(attempt, history, mayAskStores);
    const admitted = recover(
      () => this.admit(attempt, guesser, outer),
      (fault) => {
        if (fault instanceof ThrottledError) reportThrottling(guesser, guess.name, fault);
        return attempt.fail(fault);
      },
    );
    return andThen(admitted, () => {
      if (mayAskStores) history.outer = attempt;
      return attempt;
    });
  }

  /** Ties the attempt to the request's earlier ones, and gives the one that it is part of, if any. */
  private relate(attempt: Attempt, history: History, mayAskStores: boolean): Attempt | undefined {
    const { guess } = attempt;
    const { outer, last } = history;
    if (outer && !mayAskStores && outer.verdict === undefined && !outer.inner) {
      outer.inner = attempt;
      return outer;
    }
    const isRepeat =
      last?.attempt.verdict === 'wrong' && isSameGuess(last.attempt.guess, guess) && !last.checkers.has(guess.checker);
    if (isRepeat) {
      last.checkers.add(guess.checker);
      attempt.repeats = last.attempt;
    } else history.last = { attempt, checkers: new Set([guess.checker]) };
    return undefined;
  }

  private admit(attempt: Attempt, guesser: Guesser, outer: Attempt | undefined): Awaitable<unknown> {
    const { name } = attempt.guess;
    const network = networkOf(guesser.clientAddress ?? '');
    const enter = (limiter: Limiter, key: string): Awaitable<unknown> =>
      attempt.repeats ?? andThen(limiter.enter(key), (place) => attempt.places.push(place));
    // The address comes first, so that one which is past its limit cannot make new counts.
    return andThen(outer ?? enter(this.byAddress, recordKey('address count', network)), () => {
      if (name === undefined) return undefined;
      const folded = foldName(name);
      if (outer?.guess.name !== undefined && foldName(outer.guess.name) === folded) return undefined;
      const key = recordKey('name count', network, folded);
      return andThen(enter(this.byName, key), () =>
        andThen(enter(this.duringOutage, key), () => this.nameLimit?.admit(attempt, guesser, name)),
      );
    });
  }
}
