import * as v from 'valibot';
import type { Awaitable } from '../../base/awaitable.js';

export const countSchema = v.object({
  v: v.literal(1),
  failures: v.number(),
  /** When the failures are forgotten. */
  until: v.number(),
  /** A hash of the account that all the failures were meant for; empty if they may differ. */
  spelling: v.optional(v.string()),
  /** When each check that is still running began. It holds a place, so that parallel guesses cannot outrun the count. */
  running: v.array(v.number()),
});

/** One count, version 1. */
export type Count = v.InferOutput<typeof countSchema>;

/** A check whose node has died gives its place back after this long. */
const MAX_CHECK_MS = 60_000;

/** The count as of now, without what has expired. */
export function currentCount(stored: Count | undefined, now: number): Count {
  const running = stored?.running.filter((startedAt) => now - startedAt < MAX_CHECK_MS) ?? [];
  return stored && now < stored.until ? { ...stored, running } : { v: 1, failures: 0, until: 0, running };
}

/** When the count may be dropped; 0 if it holds nothing. */
export function expiryOf({ failures, until, running }: Count): number {
  return running.reduce((latest, startedAt) => Math.max(latest, startedAt + MAX_CHECK_MS), failures > 0 ? until : 0);
}

/** Where counts are kept. */
export interface Counts {
  /** Applies a change atomically, and gives its result. The change may be run again on a newer count. */
  change<T>(key: string, change: (count: Count) => T): Awaitable<T>;
}
