import * as v from 'valibot';
import { createHmac } from 'node:crypto';
import { randomId, recordKey } from '../../base/ids.js';

const MAX_SUPERSEDED = 16;

/** The secrets of one series, as hashes. */
export const chainSchema = v.object({
  /** The newest secret. */
  current: v.string(),
  /** The secret that `current` was derived from, for as long as nobody has presented `current`. */
  previous: v.optional(v.object({ hash: v.string(), nonce: v.string(), rotatedAt: v.number() })),
  /** Older secrets, which requests that are still under way may carry. */
  superseded: v.array(v.object({ hash: v.string(), until: v.number() })),
});
export type Chain = v.InferOutput<typeof chainSchema>;

/** What follows from an acceptable secret. */
export interface Step {
  /** To be stored before the secret counts. */
  readonly chain?: Chain;
  readonly nextSecret?: string;
  /** An earlier `nextSecret` was never presented, and no longer works. */
  readonly reissued?: boolean;
}

// Hashes of 256 random bits are compared, so the time that a comparison takes tells nothing of use.
function hashOf(secret: string): string {
  return recordKey('remember-me secret', secret);
}

/** Takes both the cookie and the record, so parallel requests agree on it and the store alone cannot tell it. */
function successor(secret: string, nonce: string): string {
  return createHmac('sha256', secret).update(nonce).digest('base64url');
}

function rotate(secret: string, superseded: Chain['superseded'], now: number): Step {
  const nonce = randomId(16);
  const nextSecret = successor(secret, nonce);
  const previous = { hash: hashOf(secret), nonce, rotatedAt: now };
  return { chain: { current: hashOf(nextSecret), previous, superseded }, nextSecret };
}

export function startChain(secret: string): Chain {
  return { current: hashOf(secret), superseded: [] };
}

/** Gives `undefined` for a secret that only a second holder of the series can have. */
export function advance(chain: Chain, secret: string, graceMs: number, keepsSession: boolean): Step | undefined {
  const now = Date.now();
  const hash = hashOf(secret);
  const { current, previous } = chain;
  const superseded = chain.superseded.filter(({ until }) => now < until);
  if (hash === current) {
    if (previous && !keepsSession) superseded.push({ hash: previous.hash, until: now + graceMs });
    // Dropping an entry to make room would turn a slow request into a theft, so rotation waits instead.
    if (superseded.length >= MAX_SUPERSEDED) return previous ? { chain: { current, superseded } } : {};
    return rotate(secret, superseded, now);
  }
  if (hash === previous?.hash) {
    return now < previous.rotatedAt + graceMs
      ? { nextSecret: successor(secret, previous.nonce) }
      : { ...rotate(secret, superseded, now), reissued: true };
  }
  return superseded.some((entry) => entry.hash === hash) ? {} : undefined;
}
