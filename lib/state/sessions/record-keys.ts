import { recordKey } from '../../base/ids.js';

/** A caller by name, in one source or in all. */
export interface CallerName {
  /** As in `Caller.name`. */
  readonly name: string;
  /** A store id or an issuer. Default: every source. */
  readonly source?: string | undefined;
}

/** A caller by the id that their store or provider gives them. */
export interface CallerId {
  /** As in `Caller.uniqueId`. A number stands for its decimal string. */
  readonly uniqueId: string | number;
  /** A store id or an issuer. An id is unique only within one. */
  readonly source: string;
}

export type Who = CallerName | CallerId;

/** One caller, in each way that their records may be filed. The first is how the application named them. */
export type Ways = readonly [Who, ...Who[]];

/** All that a caller's records are filed under. */
export interface CallerKeys {
  readonly name: string;
  readonly source: string;
  readonly uniqueId?: string | undefined;
}

/** One tag of a caller's records. */
export function callerTag(purpose: string, who: Who): string {
  if (!('name' in who)) return recordKey(`${purpose} by id`, String(who.uniqueId), who.source);
  return who.source === undefined ? recordKey(purpose, who.name) : recordKey(purpose, who.name, who.source);
}

export function idTag(purpose: string, { uniqueId, source }: CallerKeys): string | undefined {
  return uniqueId === undefined ? undefined : callerTag(purpose, { uniqueId, source });
}

/** The tags of a caller's record: the name with its source and without, and the id if there is one. */
export function callerTags(purpose: string, caller: CallerKeys): string[] {
  const { name, source } = caller;
  const tags = [callerTag(purpose, { name }), callerTag(purpose, { name, source }), idTag(purpose, caller)];
  return tags.filter((tag) => tag !== undefined);
}
