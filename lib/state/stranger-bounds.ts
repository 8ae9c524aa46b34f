const MEGABYTE = 1024 * 1024;

/** What a record costs beside its payload. */
export const RECORD_OVERHEAD_BYTES = 320;

/** How much of one kind fits: the weights of its records add up to `total` at most. */
export interface Bound {
  readonly total: number;
  /** The least that a record weighs. */
  readonly least: number;
  /** Whether a record weighs its bytes, if they are more. */
  readonly countsBytes: boolean;
}

export function byCount(records: number): Bound {
  return { total: records, least: 1, countsBytes: false };
}

function byBytes(total: number, records?: number): Bound {
  const least = records === undefined ? RECORD_OVERHEAD_BYTES : Math.floor(total / records);
  return { total: records === undefined ? total : least * records, least, countsBytes: true };
}

/** The throttle's. A guess makes two records of a kind at most, so 100,000 outlast as many guesses as 50,000 in memory. */
export const COUNT_KINDS: readonly string[] = ['count', 'namecount'];

/** The kinds that somebody who is not logged in can cause. Every built-in store bounds each of them on its own. */
export const STRANGER_BOUNDS: ReadonlyMap<string, Bound> = new Map([
  ['anonymous', byBytes(32 * MEGABYTE, 20_000)],
  ['transaction', byBytes(32 * MEGABYTE, 20_000)],
  ['suspended', byBytes(32 * MEGABYTE, 20_000)],
  ['request', byBytes(64 * MEGABYTE)],
  ...COUNT_KINDS.map((kind) => [kind, byCount(100_000)] as const),
]);

export function weightOf({ least, countsBytes }: Bound, payloadBytes: number): number {
  return countsBytes ? Math.max(least, RECORD_OVERHEAD_BYTES + payloadBytes) : least;
}
