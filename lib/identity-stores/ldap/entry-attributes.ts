import type { DirectoryEntry } from './connections/directory.js';

/** The attributes that hold an entry's stable id: RFC 4530, Active Directory, and 389 Directory Server. */
export const UNIQUE_ID_ATTRIBUTES: readonly string[] = ['entryUUID', 'objectGUID', 'nsUniqueId'];
export const BINARY_ATTRIBUTES: readonly string[] = ['objectGUID', 'objectSid', 'tokenGroups'];

/** The name under which this entry holds an attribute, in lower case. */
export function nameIn(entry: DirectoryEntry | undefined, attribute: string): string {
  const asked = attribute.toLowerCase();
  return entry?.aliases?.get(asked) ?? asked;
}

export function textsOf(entry: DirectoryEntry | undefined, attribute: string): string[] {
  return (entry?.attributes.get(nameIn(entry, attribute)) ?? []).map((value) => value.toString());
}

export function bytesOf(entry: DirectoryEntry | undefined, attribute: string): Buffer[] {
  return (entry?.attributes.get(nameIn(entry, attribute)) ?? []).map((value) => Buffer.from(value));
}

export function sameText(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

/** The first three fields of a GUID are little-endian. */
function formatGuid(bytes: Buffer): string {
  const field = (start: number, end: number): Buffer => Buffer.from(bytes.subarray(start, end));
  return [field(0, 4).swap32(), field(4, 6).swap16(), field(6, 8).swap16(), field(8, 10), field(10, 16)]
    .map((part) => part.toString('hex'))
    .join('-');
}

export function uniqueIdOf(entry: DirectoryEntry | undefined): string | undefined {
  const [guid] = bytesOf(entry, 'objectGUID');
  return guid?.length === 16 ? formatGuid(guid) : (textsOf(entry, 'entryUUID')[0] ?? textsOf(entry, 'nsUniqueId')[0]);
}

/** The filter for the `objectGUID` that `uniqueIdOf` writes as this id, if it is one. */
export function guidFilter(id: string): string | undefined {
  if (!/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/.test(id)) return undefined;
  // Swapping the fields a second time restores the stored order.
  const stored = formatGuid(Buffer.from(id.replaceAll('-', ''), 'hex')).replaceAll('-', '');
  return `(objectGUID=${stored.replace(/../g, '\\$&')})`;
}
