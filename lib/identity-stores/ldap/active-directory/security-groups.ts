import { quote } from '../../../base/security-log.js';
import type { DirectoryEntry } from '../connections/directory.js';
import { type DirectoryReader, unreadable } from '../directory-reader.js';
import type { Warn } from '../directory-store.js';
import { bytesOf, textsOf } from '../entry-attributes.js';
import { groupNames } from '../group-names.js';
import { allOf, anyOf, equals, inBatches, ofClass } from '../search-filter.js';
import { type ActiveDirectorySettings, domainDn } from './active-directory-options.js';

const IS_SECURITY_GROUP = '(groupType:1.2.840.113556.1.4.803:=2147483648)';

/** MS-DTYP 2.4.2. */
function formatSid(bytes: Buffer): string {
  const parts = Array.from({ length: bytes.readUInt8(1) }, (_, index) => bytes.readUInt32LE(8 + 4 * index));
  return ['S', bytes.readUInt8(0), bytes.readUIntBE(2, 6), ...parts].join('-');
}

function sidsOf(entry: DirectoryEntry | undefined, attribute: string): string[] {
  return bytesOf(entry, attribute).map(formatSid);
}

/** The names of an account's security groups, its primary group included. */
export async function securityGroups(
  reader: DirectoryReader,
  dn: string,
  settings: ActiveDirectorySettings,
  warn: Warn,
): Promise<string[]> {
  const { nestedGroups, groupSearchBase, groupNameAttribute, domain } = settings;
  // The server computes tokenGroups, with every level of nesting, but only for a read of one entry.
  const source = nestedGroups ? 'tokenGroups' : 'primaryGroupID';
  const account = await reader.entry(dn, ['objectSid', source]);
  const domainPrefix = sidsOf(account, 'objectSid')[0]?.replace(/\d+$/, '');
  const sids = nestedGroups ? sidsOf(account, source) : textsOf(account, source).map((rid) => `${domainPrefix}${rid}`);
  // Every account has a primary group, so none at all is a refused read.
  if (domainPrefix === undefined || sids.length === 0) throw unreadable(`objectSid and ${source} of ${quote(dn)}`);

  const bySid = sids.map((sid) => equals('objectSid', sid));
  const filters = nestedGroups ? inBatches(bySid) : [anyOf([...bySid, allOf(equals('member', dn), IS_SECURITY_GROUP)])];
  const base = groupSearchBase || domainDn(domain);
  const attributes = [groupNameAttribute, 'objectSid'];
  let groups: DirectoryEntry[] = [];
  for (const filter of filters) {
    groups = groups.concat(
      await reader.groups({ base, scope: 'sub', filter: allOf(ofClass('group'), filter), attributes }),
    );
    reader.checkGroupCount(groups.length);
  }

  const shown = new Set(groups.flatMap((group) => sidsOf(group, 'objectSid')));
  const hidden = groupSearchBase ? undefined : sids.find((sid) => sid.startsWith(domainPrefix) && !shown.has(sid));
  if (hidden !== undefined) throw unreadable(`the group ${hidden}`);
  return groups.flatMap((group) => groupNames(group, groupNameAttribute, warn));
}
