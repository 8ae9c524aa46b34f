import type { Caller } from '../../../identity-stores/caller/caller.js';
import type { Exchange } from '../../../mechanisms/contract/exchange.js';

/**
 * Gives the caller whom a connection's credential names now, and rejects if that cannot be known.
 * @param known The answer to give if the mechanisms are not asked this time.
 */
export type Recheck = (known: Caller) => Promise<Caller | undefined>;

const MS_PER_SKIPPED_ROUND = 10;
const AGE_PER_SKIPPED_ROUND = 10;
const MAX_SKIPPED_ROUNDS = 60;

export function isSameLogin(a: Caller | undefined, b: Caller): boolean {
  return a?.name === b.name && a.source === b.source && a.mechanism === b.mechanism && a.uniqueId === b.uniqueId;
}

/** The key of the session or the token pair that the request's caller rests on, if there is one. */
export function sessionKeyOfCaller({ caller, pair, session: { current } }: Exchange): string | undefined {
  return caller && [pair, current].find((login) => isSameLogin(login?.caller, caller))?.record.key;
}

/**
 * Spares the mechanisms, which may query a database, call a provider or compute a hash. The older the connection is,
 * and the slower their quickest answer was, the more rounds are skipped.
 */
export function paced(ask: () => Promise<Caller | undefined>): Recheck {
  let quickestMs = Infinity;
  let age = 0;
  let skips = 0;
  return async (known) => {
    age++;
    if (skips-- > 0) return known;
    const start = performance.now();
    const latest = await ask();
    quickestMs = Math.min(quickestMs, performance.now() - start);
    const wanted = Math.max(quickestMs / MS_PER_SKIPPED_ROUND, age / AGE_PER_SKIPPED_ROUND);
    skips = Math.min(MAX_SKIPPED_ROUNDS, Math.floor(wanted));
    return latest;
  };
}
