import * as v from 'valibot';
import { parseStored } from '../../base/json.js';
import { cameAfter, LONG_AGO, type Moment, momentSchema, thisMoment } from './moment.js';
import type { SessionRecord } from './session-store.js';

const markSchema = v.object({
  v: v.literal(1),
  /** The last revocation. The first release reads nothing else. */
  made: momentSchema,
  more: v.optional(
    v.object({
      v: v.literal(1),
      /** The last change of the account. */
      changed: v.optional(momentSchema),
      /** The sessions and series that the last revocation left alone, each with the last one that did not. */
      spared: v.optional(v.array(v.object({ key: v.string(), made: momentSchema }))),
    }),
  ),
});

/** The payload of a `revocation` record, version 1. */
export type Mark = v.InferOutput<typeof markSchema>;

/** What has happened to a caller since some moment. */
export type News = 'revoked' | 'changed' | undefined;

const BLANK: Mark = { v: 1, made: { ...LONG_AGO, serial: 0 } };

/** A mark that cannot be read still says that something was revoked, and perhaps only just now. */
export function markOf(record: SessionRecord | undefined): Mark {
  return record ? (parseStored(markSchema, record.payload) ?? { v: 1, made: thisMoment() }) : BLANK;
}

/** The last revocation that applies to the session or the series with this key. */
export function revocationOf({ made, more }: Mark, key: string | undefined): Moment {
  return more?.spared?.find((each) => each.key === key)?.made ?? made;
}

export function isChangedSince({ more }: Mark, loaded: Moment): boolean {
  return more?.changed !== undefined && cameAfter(more.changed, loaded);
}

function nowWith(serial: number, earlier: Moment | undefined): Moment {
  return { ...thisMoment(), serial: Math.max(serial, earlier?.serial ?? 0) };
}

export function withRevocation(mark: Mark, serial: number, keys: readonly string[]): Mark {
  const changed = mark.more?.changed;
  const spared = keys.length > 0 ? keys.map((key) => ({ key, made: revocationOf(mark, key) })) : undefined;
  return { v: 1, made: nowWith(serial, mark.made), more: (changed ?? spared) && { v: 1, changed, spared } };
}

export function withChange(mark: Mark, serial: number): Mark {
  return { ...mark, more: { ...mark.more, v: 1, changed: nowWith(serial, mark.more?.changed) } };
}
