import { quotedString } from '../../base/quoted-string.js';

const SCHEME = /^bearer(?:[ \t]+|$)/i;

/** What follows the scheme in an `Authorization` header (RFC 6750 §2.1), or `undefined` if the scheme is another. */
export function parseBearerHeader(header: string | undefined): string | undefined {
  return header !== undefined && SCHEME.test(header) ? header.replace(SCHEME, '') : undefined;
}

/** A `WWW-Authenticate` value (RFC 6750 §3). Empty attributes are left out. */
export function bearerChallenge(attributes: { realm?: string; error?: string; scope?: string }): string {
  const given = Object.entries(attributes).filter(([, value]) => value);
  return `Bearer ${given.map(([name, value]) => `${name}=${quotedString(value)}`).join(', ')}`.trimEnd();
}

/** For `LoginDetails.scopeChallenge`. It holds on to no request, so it may be cached. */
export function scopeChallengeOf(realm?: string): (scopes: readonly string[]) => string {
  return (scopes) => bearerChallenge({ realm, error: 'insufficient_scope', scope: scopes.join(' ') });
}
