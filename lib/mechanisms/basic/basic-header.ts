import { BasicAuthenticationCredential } from '../../identity-stores/credentials/basic-authentication-credential.js';

const BASIC_HEADER = /^basic +([a-z0-9+/]+={0,2})$/i;

/** The credential of an `Authorization` header (RFC 7617). A malformed header, or one with no colon, has none. */
export function parseBasicHeader(header: string): BasicAuthenticationCredential | undefined {
  const base64 = BASIC_HEADER.exec(header)?.[1];
  if (base64 === undefined || base64.length % 4 === 1 || !Buffer.from(base64, 'base64').includes(':')) return undefined;
  return new BasicAuthenticationCredential(base64);
}
