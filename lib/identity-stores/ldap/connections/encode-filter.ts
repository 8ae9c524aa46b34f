import type { BerWriter, Filter } from 'ldapts';
import { isUtf8 } from 'node:buffer';
import { IdentityStoreError } from '../../../base/security-error.js';

// The tags of RFC 4511 §4.5.1.
const SETS: Readonly<Record<string, number>> = { '&': 0xa0, '|': 0xa1, '!': 0xa2 };
const COMPARISONS: Readonly<Record<string, number>> = { '': 0xa3, '>': 0xa5, '<': 0xa6, '~': 0xa8 };
const SUBSTRINGS = 0xa4;
const PRESENT = 0x87;
const EXTENSIBLE = 0xa9;
const OCTET_STRING = 0x04;

// Some directories have attributes with an underscore, which RFC 4512 does not allow.
const NAME = String.raw`(?:\d+(?:\.\d+)+|[\w-]+)`;
const DESCRIPTION = String.raw`${NAME}(?:;[\w-]+)*`;
const SIMPLE_ITEM = new RegExp(`^(${DESCRIPTION})([~<>]?)=(.*)$`, 's');
const EXTENSIBLE_ITEM = new RegExp(`^(${DESCRIPTION})?(:dn)?(?::(${NAME}))?:=(.*)$`, 'is');

// The message leaves the filter out, since it holds whatever was typed as a name.
function malformed(): IdentityStoreError {
  return new IdentityStoreError('A search filter is not well formed (RFC 4515). Check the filters of the store.');
}

/** The bytes that a value in a filter stands for (RFC 4515 §3). */
export function assertionValue(text: string, attribute?: string): Buffer {
  if (/\\(?![\da-f]{2})/i.test(text)) throw malformed();
  const parts = text.split(/\\(..)/).map((part, index) => Buffer.from(part, index % 2 === 0 ? 'utf8' : 'hex'));
  const bytes = Buffer.concat(parts);
  if (isUtf8(bytes) || (attribute === 'objectGUID' && bytes.length === 16)) return bytes;
  throw new IdentityStoreError('A search filter has escaped bytes that are not UTF-8. Match a text attribute.');
}

function writeSubstrings(writer: BerWriter, attribute: string, parts: string[]): void {
  if (parts.every((part) => part === '')) return writer.writeString(attribute, PRESENT);
  writer.startSequence(SUBSTRINGS);
  writer.writeString(attribute);
  writer.startSequence();
  for (const [index, part] of parts.entries()) {
    const initialAnyOrFinal = index === 0 ? 0x80 : index < parts.length - 1 ? 0x81 : 0x82;
    if (part !== '') writer.writeBuffer(assertionValue(part), initialAnyOrFinal);
  }
  writer.endSequence();
  writer.endSequence();
}

function writeExtensible(writer: BerWriter, item: string): void {
  const [, attribute, dn, rule, value] = EXTENSIBLE_ITEM.exec(item) ?? [];
  if (value === undefined || !(attribute || rule)) throw malformed();
  writer.startSequence(EXTENSIBLE);
  if (rule) writer.writeString(rule, 0x81);
  if (attribute) writer.writeString(attribute, 0x82);
  writer.writeBuffer(assertionValue(value), 0x83);
  if (dn) writer.writeBoolean(true, 0x84);
  writer.endSequence();
}

function writeItem(writer: BerWriter, item: string): void {
  const [, attribute, operator = '', value = ''] = SIMPLE_ITEM.exec(item) ?? [];
  if (attribute === undefined) return writeExtensible(writer, item);
  if (operator === '' && value.includes('*')) return writeSubstrings(writer, attribute, value.split('*'));
  writer.startSequence(COMPARISONS[operator]);
  writer.writeString(attribute);
  writer.writeBuffer(assertionValue(value, attribute), OCTET_STRING);
  writer.endSequence();
}

/** Writes the filter that begins at `start`, and gives the position after it. */
function writeFilter(writer: BerWriter, text: string, start: number): number {
  const opening = /\s*\((?:([&|!])|([^()]*)\))\s*/y;
  opening.lastIndex = start;
  const [, operator, item] = opening.exec(text) ?? [];
  let position = opening.lastIndex;
  if (item !== undefined) {
    writeItem(writer, item);
    return position;
  }
  if (operator === undefined) throw malformed();
  writer.startSequence(SETS[operator]);
  let count = 0;
  for (; text[position] !== ')'; count++) position = writeFilter(writer, text, position);
  if (operator === '!' && count !== 1) throw malformed();
  writer.endSequence();
  do position++;
  while (/\s/.test(text.charAt(position)));
  return position;
}

/** RFC 4515 text as ldapts sends it. Its own parser knows no OIDs or attribute options, and garbles escaped UTF-8. */
export function encodeFilter(writer: BerWriter, text: string): Filter {
  if (writeFilter(writer, text, 0) !== text.length) throw malformed();
  const encoded = writer.buffer;
  return { write: (request: BerWriter): void => encoded.forEach((byte) => request.writeByte(byte)) } as Filter;
}
