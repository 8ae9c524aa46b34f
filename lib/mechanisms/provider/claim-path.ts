import { isJsonObject, type JsonObject } from '../../base/json.js';

/** A claim's exact name, or else a path with dots. An array is a path whose steps may contain dots. */
export type ClaimPath = string | readonly string[];

export function claimAt(claims: JsonObject, path: ClaimPath): unknown {
  if (typeof path === 'string' && Object.hasOwn(claims, path)) return claims[path];
  let value: unknown = claims;
  for (const step of typeof path === 'string' ? path.split('.') : path) {
    if (!isJsonObject(value) || !Object.hasOwn(value, step)) return undefined;
    value = value[step];
  }
  return value;
}

/** A claim that may be one value or a list of them, as a list. */
export function valuesAt(claims: JsonObject, path: ClaimPath): readonly unknown[] {
  const value = claimAt(claims, path) ?? [];
  return Array.isArray(value) ? value : [value];
}
