import { OutageError } from './security-error.js';

/** Group names, as an array or a set. Where numbers are taken, each stands for its decimal string. */
export type Groups<Name extends string | number = string> = readonly Name[] | ReadonlySet<Name>;

/** Active Directory stops at about a thousand. */
export const MAX_GROUPS = 10_000;

export const NO_NAMES: readonly string[] = Object.freeze([]);

/** The mark is on the list, so that it goes wherever a login's groups are handed on. */
const capped = new WeakSet<object>();

/** Whether a reload must add nothing to these groups, since something that it does not run has held one back. */
export function isCapped(groups: readonly string[]): boolean {
  return capped.has(groups);
}

export function cap(groups: readonly string[]): readonly string[] {
  const list = Object.freeze([...groups]);
  capped.add(list);
  return list;
}

/** Caps groups that stand in for a list which had more, or was capped. */
export function inPlaceOf(before: readonly string[], groups: readonly string[]): readonly string[] {
  const hasAll = before === groups || before.every((each, index) => each === groups[index] || groups.includes(each));
  return hasAll && !isCapped(before) ? groups : cap(groups);
}

/** The name of a role or a group that is given as a number, as from an enum. Anything else is left for its check. */
export function toName<T>(value: T): string | T {
  const isExact = typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return isExact && !String(value).includes('e') ? String(value) : value;
}

/** A frozen copy without duplicates. A lone string is refused, since it would be read as a group for each letter. */
export function toGroupList(groups: Groups<string | number> | null | undefined): readonly string[] {
  if (groups === undefined || groups === null) return NO_NAMES;
  if (capped.has(groups)) return groups as readonly string[];
  const isList = typeof groups === 'object' && Symbol.iterator in groups;
  const names = isList ? [...new Set(Array.from(groups, toName))] : undefined;
  if (!names?.every((name) => typeof name === 'string')) {
    throw new TypeError('Groups must be an array or a set of strings or numbers.');
  }
  // Never a shorter list: a group may be what denies something.
  if (names.length > MAX_GROUPS) {
    throw new OutageError(
      'TOO_MANY_GROUPS',
      `A caller has ${names.length} groups or scopes, and the limit is ${MAX_GROUPS}`,
    );
  }
  return Object.freeze(names);
}
