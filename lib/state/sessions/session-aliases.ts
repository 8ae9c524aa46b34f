import * as v from 'valibot';
import { recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import type { Session, SessionRepository } from '../../state/sessions/session-repository.js';

const KIND = 'alias';
const aliasSchema = v.object({ v: v.literal(1), session: v.string() });

/**
 * Lets a session be found by one more tag. A record's tags never change, and filing the session anew would hide it for a
 * moment from its own requests and from a logout.
 */
export async function addAlias(sessions: SessionRepository, { record, content }: Session, tag: string): Promise<void> {
  await sessions.store.create({
    key: recordKey('session alias', record.key, tag),
    kind: KIND,
    revision: 0,
    touchedAt: Date.now(),
    expiresAt: sessions.latestEnd(content),
    tags: [tag],
    payload: JSON.stringify({ v: 1, session: record.key }),
  });
}

/** The sessions that have the tag, or an alias with it. */
export async function findWithAliases(sessions: SessionRepository, tag: string): Promise<Session[]> {
  const keys = (await sessions.store.find(tag)).map(({ key, kind, payload }) =>
    kind === KIND ? parseStored(aliasSchema, payload)?.session : key,
  );
  const found = await Promise.all(keys.filter((key) => key !== undefined).map((key) => sessions.read(key)));
  return found.filter((session) => session !== undefined);
}
