import { isUtf8 } from 'node:buffer';
import { UsernamePasswordCredential } from './username-password-credential.js';

/** Decodes RFC 7617 credentials as UTF-8 or, as older clients send them, Latin-1. No colon gives no password. */
export function decodeBasic(base64: string): { caller: string; password: string | undefined } {
  const bytes = Buffer.from(base64, 'base64');
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  return colon < 0
    ? { caller: text, password: undefined }
    : { caller: text.slice(0, colon), password: text.slice(colon + 1) };
}

/** The name and password of a BASIC header. Without a colon, the password is empty. */
export class BasicAuthenticationCredential extends UsernamePasswordCredential {
  /** @param base64 What follows the word `Basic`. */
  constructor(base64: string) {
    if (typeof base64 !== 'string' || base64 === '') throw new TypeError('BASIC credentials must not be empty.');
    const { caller, password = '' } = decodeBasic(base64);
    super(caller, password);
  }
}
