import * as v from 'valibot';
import { type JsonObject, parseStored } from '../../base/json.js';
import type { Sealer } from '../../base/options/sealer.js';

const PURPOSE = 'openid tokens';
const jsonObject = v.custom<JsonObject>((value) => typeof value === 'object' && value !== null);

const tokensSchema = v.object({
  issuer: v.string(),
  subject: v.string(),
  accessToken: v.string(),
  accessClaims: v.optional(jsonObject),
  expiresIn: v.optional(v.number()),
  accessExpiresAt: v.optional(v.number()),
  identityToken: v.string(),
  identityClaims: jsonObject,
  refreshToken: v.optional(v.string()),
  scope: v.string(),
  minValidity: v.number(),
  userInfo: v.optional(jsonObject),
  originalRequest: v.string(),
});
export type Tokens = Readonly<v.InferOutput<typeof tokensSchema>>;

/** A session's `data.openid`, version 1. Only what each request must look at is in the clear. */
export interface StoredTokens {
  readonly v: 1;
  readonly client: string;
  /** From when each token counts as expired. Absent means never. */
  readonly accessDueAt?: number | undefined;
  readonly identityDueAt?: number | undefined;
  /** Goes up with each refresh. */
  readonly generation: number;
  readonly sealed: string;
}

export function storedTokensOf(data: JsonObject | undefined): StoredTokens | undefined {
  return data?.openid as StoredTokens | undefined;
}

export function sealTokens(sealer: Sealer, tokens: Tokens): string {
  return sealer.seal(PURPOSE, JSON.stringify(tokens));
}

/** Gives `undefined` once the secret that sealed them has been withdrawn. */
export function openTokens(sealer: Sealer, stored: StoredTokens | undefined): Tokens | undefined {
  const json = stored?.v === 1 ? sealer.open(PURPOSE, stored.sealed) : undefined;
  return json === undefined ? undefined : parseStored(tokensSchema, json);
}

/** A session's data with some facts of its tokens replaced, unless a refresh has replaced those tokens meanwhile. */
export function amendTokens(
  sealer: Sealer,
  data: JsonObject,
  generation: number,
  changes: Partial<Tokens>,
): JsonObject | undefined {
  const stored = storedTokensOf(data);
  const tokens = stored?.generation === generation ? openTokens(sealer, stored) : undefined;
  return tokens && { openid: { ...stored, sealed: sealTokens(sealer, { ...tokens, ...changes }) } };
}
