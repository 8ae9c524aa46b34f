import type { Exchange } from '../../authentication/exchange.js';
import type { Caller } from '../../caller/caller.js';

/** Gives the caller whom a connection's credential names now, and rejects if that cannot be known. */
export type Recheck = () => Promise<Caller | undefined>;

const MS_PER_SKIPPED_ROUND = 10;
const MAX_SKIPPED_ROUNDS = 60;

export function isSameLogin(a: Caller | undefined, b: Caller): boolean {
  return a?.name === b.name && a.source === b.source && a.mechanism === b.mechanism && a.uniqueId === b.uniqueId;
}

/** The key of the session that the request's caller rests on, if there is one. */
export function sessionKeyOfCaller({ caller, session: { current } }: Exchange): string | undefined {
  return caller && isSameLogin(current?.caller, caller) ? current?.record.key : undefined;
}

/** Asks less often where even the quickest answer was slow, as when each is a call to a provider or a hash. */
export function paced(recheck: Recheck, first: Caller): Recheck {
  let latest: Caller | undefined = first;
  let quickestMs = Infinity;
  let skips = 0;
  return async () => {
    if (skips-- > 0) return latest;
    const start = performance.now();
    latest = await recheck();
    quickestMs = Math.min(quickestMs, performance.now() - start);
    skips = Math.min(MAX_SKIPPED_ROUNDS, Math.floor(quickestMs / MS_PER_SKIPPED_ROUND));
    return latest;
  };
}
