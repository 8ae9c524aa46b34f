import { quote } from '../../base/security-log.js';
import type { DirectoryEntry } from './connections/directory.js';
import type { Warn } from './directory-store.js';
import { rdnValue } from './distinguished-name.js';
import { nameIn, textsOf } from './entry-attributes.js';

/** Every value of the name attribute is a group. A group that shows none gives no name, and a warning. */
export function groupNames(group: DirectoryEntry, attribute: string, warn: Warn): string[] {
  const names = textsOf(group, attribute);
  if (names.length > 0) return names;
  const name = rdnValue(group.dn, nameIn(group, attribute));
  if (name !== undefined) return [name];
  warn(
    `The group ${quote(group.dn)} is skipped, since it shows no ${attribute}. Give it that attribute and let the store read it, or correct groupNameAttribute.`,
  );
  return [];
}
