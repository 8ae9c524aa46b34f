/** A header's quoted-string (RFC 9110 §5.6.4). Control characters become spaces; text beyond Latin-1 goes as UTF-8. */
export function quotedString(text: string): string {
  const escaped = text.replace(/\p{Cc}/gu, ' ').replace(/["\\]/g, '\\$&');
  return `"${/[\u0100-\uffff]/.test(escaped) ? Buffer.from(escaped).toString('latin1') : escaped}"`;
}
