import type { Who, Ways } from '../sessions/record-keys.js';

function isId(value: unknown): value is string | number {
  return typeof value === 'string' ? value !== '' : Number.isFinite(value);
}

/** Checks whom the application means, and gives them by name and then by id, as far as it has said each. */
export function waysToFind(who: Who, user: string = 'SessionRegistry'): Ways {
  const { name, source, uniqueId } = (who ?? {}) as Partial<Record<'name' | 'source' | 'uniqueId', unknown>>;
  const byId = typeof source === 'string' && isId(uniqueId) ? { uniqueId, source } : undefined;
  if (typeof name === 'string' && (source === undefined || typeof source === 'string'))
    return byId ? [{ name, source }, byId] : [{ name, source }];
  if (byId && name === undefined) return [byId];
  throw new TypeError(
    name === undefined && isId(uniqueId)
      ? `${user}: uniqueId needs source, since an id is unique only within one. Add the store's id or the issuer.`
      : `${user} takes a Caller, or an object with a name and perhaps a source, or with a uniqueId and its source.`,
  );
}
