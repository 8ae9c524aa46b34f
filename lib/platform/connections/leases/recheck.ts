import type { Caller } from '../../../identity-stores/caller/caller.js';
import type { Exchange, ApplicationServices } from '../../../mechanisms/contract/exchange.js';
import type { Session } from '../../../state/sessions/session-repository.js';

/**
 * Gives the caller whom a connection's credential names now, and rejects if that cannot be known.
 * @param known The answer to give if the mechanisms are not asked this time.
 * @param hasChanged Whether `known` is out of date, so that they must be asked.
 */
export type Recheck = (known: Caller, hasChanged: boolean) => Promise<Caller | undefined>;

const MS_PER_SKIPPED_ROUND = 10;
const AGE_PER_SKIPPED_ROUND = 10;
const MAX_SKIPPED_ROUNDS = 60;

/** An id outlasts a change of name, and a reload may give a login its first id. */
export function isSameLogin(a: Caller | undefined, b: Caller): boolean {
  if (a?.source !== b.source || a.mechanism !== b.mechanism) return false;
  return a.uniqueId === undefined || b.uniqueId === undefined ? a.name === b.name : a.uniqueId === b.uniqueId;
}

/** The key of the session or the token pair that the request's caller rests on, if there is one. */
export function sessionKeyOfCaller({ caller, pair, session: { current } }: Exchange): string | undefined {
  return (
    caller &&
    [pair, current].find((login) => login?.caller?.name === caller.name && isSameLogin(login.caller, caller))?.record
      .key
  );
}

/** A session or a pair as it is now. A mechanism's own read would keep it from going idle. */
export async function storedLogin({ logins }: ApplicationServices, key: string): Promise<Session | undefined> {
  const session = await logins.read(key);
  return session && logins.revalidate(session);
}

/**
 * Spares the mechanisms, which may query a database, call a provider or compute a hash. The older the connection is,
 * and the slower their quickest answer was, the more rounds are skipped.
 */
export function paced(ask: () => Promise<Caller | undefined>): Recheck {
  let quickestMs = Infinity;
  let age = 0;
  let skips = 0;
  return async (known, hasChanged) => {
    // The next rounds ask too, since what a mechanism keeps of the caller is dropped only after the change is marked.
    if (hasChanged) age = skips = 0;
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
