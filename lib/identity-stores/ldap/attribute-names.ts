/** The name that servers answer with, then the attribute's OID and aliases (RFC 4519, 4524, 2798, 2307 and MS-ADA). */
const STANDARD: readonly (readonly [string, ...string[]])[] = [
  ['objectClass', '2.5.4.0'],
  ['cn', '2.5.4.3', 'commonName'],
  ['sn', '2.5.4.4', 'surname'],
  ['o', '2.5.4.10', 'organizationName'],
  ['ou', '2.5.4.11', 'organizationalUnitName'],
  ['description', '2.5.4.13'],
  ['member', '2.5.4.31'],
  ['seeAlso', '2.5.4.34'],
  ['givenName', '2.5.4.42', 'gn'],
  ['uniqueMember', '2.5.4.50'],
  ['uid', '0.9.2342.19200300.100.1.1', 'userid'],
  ['mail', '0.9.2342.19200300.100.1.3', 'rfc822Mailbox'],
  ['dc', '0.9.2342.19200300.100.1.25', 'domainComponent'],
  ['gidNumber', '1.3.6.1.1.1.1.1'],
  ['memberUid', '1.3.6.1.1.1.1.12'],
  ['entryUUID', '1.3.6.1.1.16.4'],
  ['nsUniqueId', '2.16.840.1.113730.3.1.542'],
  ['memberOf', '1.2.840.113556.1.2.102'],
  ['objectGUID', '1.2.840.113556.1.4.2'],
  ['objectSid', '1.2.840.113556.1.4.146'],
  ['sAMAccountName', '1.2.840.113556.1.4.221'],
  ['userPrincipalName', '1.2.840.113556.1.4.656'],
];

const BY_ANY_NAME = new Map(STANDARD.flatMap((names) => names.map((name) => [name.toLowerCase(), names[0]])));

export function isStandard(attribute: string): boolean {
  return BY_ANY_NAME.has(attribute.toLowerCase());
}

/** `uid` for `userid`. An attribute that is not a standard one stays as it is. */
export function usualName(attribute: string): string {
  return BY_ANY_NAME.get(attribute.toLowerCase()) ?? attribute;
}

/** An attribute description in lower case, without options such as `;lang-de`. */
export function typeOf(description: string): string {
  return description.replace(/;.*/s, '').toLowerCase();
}
