import { type Awaitable, andThen, firstResult, recover } from '../../base/awaitable.js';
import type { Place } from './limiter.js';
import type { Guess, Verdict } from './guess.js';

/** One guess, from its places in the limiters to its verdict. */
export class Attempt {
  readonly places: Place[] = [];
  verdict: Verdict | undefined;
  /** A check that this one made, as when a strategy asks the identity stores. */
  inner: Attempt | undefined;
  /** The refusal of this same guess by another checker, which has been counted. */
  repeats: Attempt | undefined;
  onLogin: (() => Awaitable<void>) | undefined;

  /** @param spelling Stands for the account that is meant; empty if that is not certain. */
  constructor(
    readonly guess: Guess,
    private spelling: string,
  ) {}

  /**
   * Records the verdict. Nobody may learn it before this has settled.
   * @param isOnlyAccount False if the result shows that the name may belong to several accounts after all.
   */
  end(verdict: Verdict, isOnlyAccount: boolean = true): Awaitable<void> {
    const { inner, repeats } = this;
    const final = (this.verdict = verdict === 'unknown' && inner?.isRefused ? (inner.verdict as Verdict) : verdict);
    if (inner && this.spelling) this.spelling = final === inner.verdict ? inner.spelling : '';
    if (!isOnlyAccount) this.spelling = '';
    const recorded = repeats
      ? repeats.revise(final === 'right', this.spelling)
      : this.atEachPlace((place) => place.limiter.leave(place, final, this.spelling));
    return final === 'right' ? andThen(recorded, () => this.onLogin?.()) : recorded;
  }

  /** Ends a check that failed, and throws its fault whatever becomes of the counts. */
  fail(fault: unknown, verdict: Verdict = 'unknown'): Awaitable<never> {
    return andThen(
      recover(
        () => this.end(verdict),
        () => undefined,
      ),
      () => {
        throw fault;
      },
    );
  }

  get isRefused(): boolean {
    return this.verdict === 'wrong' || this.verdict === 'wrong so far';
  }

  /** Another checker has seen this refused guess. */
  private revise(wasRight: boolean, spelling: string): Awaitable<void> {
    if (!wasRight && spelling === this.spelling) return undefined;
    // A failure is taken back only once.
    if (wasRight) this.verdict = 'right';
    return this.atEachPlace((place) => place.limiter.revise(place.key, wasRight));
  }

  /** A fault at one limiter must not keep the places at the others. */
  private atEachPlace(step: (place: Place) => Awaitable<void>): Awaitable<void> {
    const faults: unknown[] = [];
    const done = firstResult(this.places.toReversed(), (place) =>
      andThen(
        recover(
          () => step(place),
          (fault) => void faults.push(fault),
        ),
        () => undefined,
      ),
    );
    return andThen(done, () => {
      if (faults.length > 0) throw faults[0];
    });
  }
}
