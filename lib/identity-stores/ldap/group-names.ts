import { quote } from '../../logging/security-log.js';
import type { DirectoryEntry } from './connections/directory.js';
import { unreadable } from './directory-reader.js';
import { rdnValue } from './distinguished-name.js';
import { textsOf } from './entry-attributes.js';

/** Every value of the name attribute is a group. A group without one is a fault: leaving it out would hide it. */
export function groupNames(group: DirectoryEntry, attribute: string): string[] {
  const names = textsOf(group, attribute);
  if (names.length > 0) return names;
  const name = rdnValue(group.dn, attribute);
  if (name === undefined) throw unreadable(`the groupNameAttribute ${attribute} of ${quote(group.dn)}`);
  return [name];
}
