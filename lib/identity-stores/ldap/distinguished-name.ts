import { usualName } from './attribute-names.js';

/** The DN of an entry directly below `base` (RFC 4514 §2.4). */
export function childDn(attribute: string, value: string, base: string): string {
  // Servers trim tabs and line ends around a value as they do spaces.
  const escaped = value.replace(/[\0\t\n\r"#+,;<=>\\]|^ | $/gu, (character) => {
    return `\\${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  });
  return `${attribute}=${escaped},${base}`;
}

function unescapeValue(value: string): string {
  return value.replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_match, bytes: string | undefined, character: string) =>
    bytes === undefined ? character : Buffer.from(bytes.replaceAll('\\', ''), 'hex').toString(),
  );
}

/** The value that a DN's first RDN gives to an attribute, if it names that attribute. */
export function rdnValue(dn: string, attribute: string): string | undefined {
  for (const [, type = '', value = '', separator] of dn.matchAll(/([^=,+]+)=((?:\\.|[^\\,+])*)([,+]|$)/gsy)) {
    if (usualName(type.trim()).toLowerCase() === attribute.toLowerCase()) return unescapeValue(value);
    if (separator !== '+') break;
  }
  return undefined;
}
