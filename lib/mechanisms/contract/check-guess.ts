import type { Awaitable } from '../../base/awaitable.js';
import { OutageError } from '../../base/security-error.js';
import { Attempt } from '../../state/throttle/attempt.js';
import type { Guesser } from '../../state/throttle/guess.js';
import type { Limit } from '../../state/throttle/limit.js';
import type { OwnLimits } from '../../state/throttle/own-limits.js';
import { reportThrottling } from '../../state/throttle/report-throttling.js';
import type { Throttle } from '../../state/throttle/throttle.js';
import { ThrottledError } from '../../state/throttle/throttled-error.js';
import type { Attempts } from './attempts.js';
import type { Guess, GuessOutcome } from './guess.js';

/** What counting a guess needs of an `Exchange`. */
interface GuessingExchange extends Guesser {
  readonly application: Guesser['application'] & {
    readonly throttle: Throttle | undefined;
    readonly limits: OwnLimits;
  };
  readonly caller: { readonly name: string } | undefined;
  readonly attempts: Readonly<Attempts>;
  readonly connection?: { readonly isRecheck: boolean } | undefined;
  reportFailure(reason: string): void;
}

async function begin(exchange: GuessingExchange, guess: Guess): Promise<Attempt> {
  const { name, password, checker = exchange.attempts.mechanism ?? '', isNameUnique, limit } = guess;
  const { throttle, limits } = exchange.application;
  // A guess that repeats another takes no place in any count, so one with a limit is never taken for a repeat.
  const counted = {
    name,
    password: limit ? undefined : password,
    checker,
    accounts: isNameUnique ? checker : undefined,
  };
  // A socket's background check is no new guess.
  if (exchange.connection?.isRecheck) return new Attempt(counted, '');
  const attempt = (await throttle?.begin(exchange, counted, true)) ?? new Attempt(counted, '');
  try {
    if (limit) attempt.places.push(await limits.enter('guess', limit, exchange.clientAddress));
    return attempt;
  } catch (fault) {
    if (fault instanceof ThrottledError) reportThrottling(exchange, name, fault);
    return attempt.fail(fault);
  }
}

/** See `SecurityExchange.checkGuess`. */
export async function checkGuess(
  exchange: GuessingExchange,
  guess: Guess,
  check: () => Awaitable<GuessOutcome>,
): Promise<boolean> {
  const { attempts } = exchange;
  const attempt = await begin(exchange, guess);
  const earlierName = attempts.name;
  const report = (): void => {
    // The identity stores have reported their own refusal.
    if (attempt.inner?.isRefused) return;
    attempts.tryName(guess.name);
    exchange.reportFailure(guess.reason ?? 'the credential is wrong');
  };
  attempts.tryName(guess.name);
  let outcome: GuessOutcome;
  try {
    outcome = await check();
  } catch (fault) {
    if (fault instanceof OutageError || fault instanceof ThrottledError) return attempt.fail(fault);
    report();
    return attempt.fail(fault, 'wrong');
  }
  const isRight = outcome === true || outcome === 'owner';
  if (outcome !== 'owner') attempt.onLogin = undefined;
  if (outcome !== 'unchecked' && !isRight) report();
  if (outcome === 'unchecked' && !attempt.inner) attempts.tryName(earlierName);
  await attempt.end(isRight ? 'right' : outcome === 'unchecked' ? 'unknown' : 'wrong');
  return isRight;
}

/** See `SecurityExchange.countUse`. */
export async function countUse(exchange: GuessingExchange, limit: Limit, isQuiet: boolean): Promise<boolean> {
  try {
    const place = await exchange.application.limits.enter('use', limit, exchange.clientAddress);
    await place.limiter.leave(place, 'wrong', '');
    return true;
  } catch (fault) {
    if (!(fault instanceof ThrottledError)) throw fault;
    if (isQuiet) {
      exchange.application.events.emit({ type: 'throttling', retryAfterSeconds: fault.retryAfterSeconds });
      return false;
    }
    reportThrottling(exchange, exchange.caller?.name, fault);
    throw fault;
  }
}
