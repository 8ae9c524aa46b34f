import type { JsonObject } from '../../base/json.js';
import type { ClaimPath } from '../provider/claim-path.js';
import { DEFAULT_NAME_CLAIM, nameIn } from '../provider/claim-values.js';
import { TokenRefusal } from '../provider/provider.js';

/** The claims that may stand in for `sub` in one kind of token. */
export interface SubjectClaims {
  readonly user: readonly string[];
  /** Names the client even in a user's token, if nothing else does. Applications have stored the ids that this gives. */
  readonly lastResort: string;
}

// ADFS may send no `sub`, and neither need an introspection response.
export const JWT_SUBJECTS: SubjectClaims = {
  user: ['sub', 'upn', 'unique_name', 'oid', 'user_id', 'uid', 'username', 'user_name'],
  lastResort: 'appid',
};
export const INTROSPECTED_SUBJECTS: SubjectClaims = {
  user: ['sub', 'username', 'user_name', 'upn', 'unique_name', 'oid', 'user_id', 'uid'],
  lastResort: 'client_id',
};
const CLIENT_CLAIMS = ['client_id', 'azp', 'cid', 'appid'];
const SIGNS_OF_A_USER = [
  DEFAULT_NAME_CLAIM,
  'email',
  'name',
  'given_name',
  'sid',
  'session_state',
  'auth_time',
  'nonce',
];

/**
 * Whom an access token is about. A client stands in only for itself: all its users would otherwise be one caller.
 * @param nameClaim `callerNameClaim`, if it is a constant. The default is no id, since people can often change it.
 * @throws TokenRefusal
 */
export function subjectOf(
  claims: JsonObject,
  { user, lastResort }: SubjectClaims,
  nameClaim: ClaimPath | undefined,
): { readonly subject: string; readonly isClient: boolean } {
  const first = (paths: readonly ClaimPath[]): string | undefined => {
    for (const path of paths) {
      const name = nameIn(claims, path);
      if (name !== undefined) return name;
    }
    return undefined;
  };
  const chosen = nameClaim === undefined || nameClaim === DEFAULT_NAME_CLAIM ? [] : [nameClaim];
  const showsUser = SIGNS_OF_A_USER.some((name) => (claims[name] ?? '') !== '');
  const subject = first(user) ?? first(showsUser ? [...chosen, lastResort] : [lastResort, ...chosen]);
  if (subject !== undefined) return { subject, isClient: false };
  const client = showsUser ? undefined : first(CLIENT_CLAIMS);
  if (client !== undefined) return { subject: client, isClient: true };
  throw new TokenRefusal(
    'the token names no subject ("sub"). Have the provider add it, or set claimsDefinition.callerNameClaim to a claim that is unique',
  );
}
