import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import * as v from 'valibot';
import { randomId } from '../../base/ids.js';
import type { JsonObject } from '../../base/json.js';

// Version 1. A prefix, the pair's id, 256 random bits, and in a refresh token a tag that shows it to be the pair's.
const ACCESS_TOKEN = /^at1_[\w-]{65}$/;
const REFRESH_TOKEN = /^rt1_[\w-]{87}$/;
const PREFIX_LENGTH = 4;
/** 128 bits: of an id, a tag and a digest. */
const SHORT_LENGTH = 22;

/** What a pair's record holds under `data.tokens`, version 1. No token can be made from it. */
const stateSchema = v.object({
  v: v.literal(1),
  startedAt: v.number(),
  /** Makes the tags, by which a refresh token that was used long ago is told from one that never existed. */
  tagKey: v.string(),
  /** The digest of the refresh token that has not been used. */
  refresh: v.string(),
  /** The newest first. */
  access: v.array(v.object({ digest: v.string(), expiresAt: v.number() })),
  /** The refresh token that was used last. `successor` is the answer that it got, sealed with that token. */
  used: v.optional(v.object({ digest: v.string(), successor: v.string(), graceEndsAt: v.optional(v.number()) })),
});
export type PairState = v.InferOutput<typeof stateSchema>;

/** What `used.successor` holds. */
export const successorSchema = v.object({
  madeAt: v.number(),
  access_token: v.string(),
  expires_in: v.number(),
  refresh_token: v.string(),
});

/** Saves checking the same data for each request. */
const checked = new WeakSet<object>();

/** Gives `undefined` for data that is damaged or of a later version. */
export function stateIn(data: JsonObject | undefined): PairState | undefined {
  const state = data?.tokens as PairState | undefined;
  if (state === undefined || checked.has(state)) return state;
  if (!v.is(stateSchema, state)) return undefined;
  checked.add(state);
  return state;
}

export function digestOf(token: string): string {
  return hash('sha256', token, 'base64url').slice(0, SHORT_LENGTH);
}

function tagOf(untagged: string, tagKey: string): string {
  return createHmac('sha256', tagKey).update(untagged).digest('base64url').slice(0, SHORT_LENGTH);
}

export function newAccessToken(id: string): string {
  return `at1_${id}${randomId()}`;
}

export function newRefreshToken(id: string, tagKey: string): string {
  const untagged = `rt1_${id}${randomId()}`;
  return untagged + tagOf(untagged, tagKey);
}

export function idInAccessToken(token: string): string | undefined {
  return ACCESS_TOKEN.test(token) ? token.slice(PREFIX_LENGTH, PREFIX_LENGTH + SHORT_LENGTH) : undefined;
}

export function idInRefreshToken(token: string): string | undefined {
  return REFRESH_TOKEN.test(token) ? token.slice(PREFIX_LENGTH, PREFIX_LENGTH + SHORT_LENGTH) : undefined;
}

/** Whether the pair has had this refresh token at some time. It must have passed `idInRefreshToken`. */
export function wasIssued(token: string, { tagKey }: PairState): boolean {
  const expected = tagOf(token.slice(0, -SHORT_LENGTH), tagKey);
  return timingSafeEqual(Buffer.from(token.slice(-SHORT_LENGTH)), Buffer.from(expected));
}
