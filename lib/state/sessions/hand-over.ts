import { OutageError } from '../../base/security-error.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { SessionContent } from './session-format.js';
import type { Session, SessionRepository } from './session-repository.js';

const MAX_ATTEMPTS = 50;

/** Whether a new login keeps the data of the browser's old session: it was nobody's, or the same caller's. */
export function inheritsData({ caller: former }: Session, caller: Caller | undefined): boolean {
  if (!former) return true;
  if (former.source !== caller?.source) return false;
  return former.uniqueId === undefined ? former.name === caller.name : former.uniqueId === caller.uniqueId;
}

/**
 * Moves a session's data to `heir` and ends it. What is written to it up to the last moment is passed on too.
 * @param merge Gives the heir's next `appData`.
 * @returns The heir as it then is, or `undefined` if it has ended.
 */
export async function handOver(
  sessions: SessionRepository,
  key: string,
  heir: Session | undefined,
  merge: (from: SessionContent, to: SessionContent) => unknown,
): Promise<Session | undefined> {
  for (let attempt = 0; heir && attempt < MAX_ATTEMPTS; attempt++) {
    // Read after the heir, or a copy of what a parallel request has moved already could undo that request's write.
    const from = await sessions.read(key);
    if (!from) return sessions.read(heir.record.key);
    const seen: SessionContent = heir.content;
    const appData = merge(from.content, seen);
    let isStale = false;
    if (JSON.stringify(appData) !== JSON.stringify(seen.appData)) {
      heir = await sessions.update(heir, (content) => {
        isStale = content !== seen;
        return isStale ? undefined : { ...content, appData };
      });
    }
    if (heir && !isStale && (await sessions.store.delete(key, from.record.revision))) return heir;
  }
  if (heir) throw new OutageError('SESSION_STORE_UNAVAILABLE', 'Too many requests are changing one session at once');
  return undefined;
}
