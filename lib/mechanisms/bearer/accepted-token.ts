import { toGroupList } from '../../base/groups.js';
import type { JsonObject } from '../../base/json.js';
import { quote } from '../../base/security-log.js';
import { valuesAt } from '../provider/claim-path.js';
import type { KeyEdition } from '../provider/provider.js';
import { ForeignToken } from './foreign-token.js';

/** An access token that its issuer stands behind, for this API. */
export interface AcceptedToken {
  readonly issuer: string;
  readonly subject: string;
  readonly isClient: boolean;
  /** Default: made of the issuer and the subject. */
  readonly uniqueId?: string | undefined;
  readonly scopes: readonly string[];
  readonly claims: JsonObject;
  /** The keys that verified it. An introspected token has none. */
  readonly keys: KeyEdition | undefined;
}

const TOKEN_SYNTAX = /^[!-~]+$/;

export function checkSyntax(token: string, maxTokenLength: number): void {
  if (token.length > maxTokenLength) throw new ForeignToken(`it is longer than maxTokenLength, ${maxTokenLength}`);
  if (!TOKEN_SYNTAX.test(token)) throw new ForeignToken('it is empty, or has a character that no token has');
}

export function checkAudience(claims: JsonObject, audienceClaim: string, audience: readonly string[]): void {
  const named = valuesAt(claims, audienceClaim).filter((each) => typeof each === 'string');
  if (!named.some((each) => audience.includes(each))) {
    throw new ForeignToken(
      `the token's audience (${quote(audienceClaim)}) is ${quote(named.join(' '))}, not ${quote(audience.join(' or '))}. If it is meant for this API, check the options audience and audienceClaim`,
    );
  }
}

export function scopesOf({ scope, scp }: JsonObject): readonly string[] {
  const given = scope ?? scp;
  const names: unknown[] = typeof given === 'string' ? given.split(' ') : Array.isArray(given) ? given : [];
  return toGroupList(names.filter((name): name is string => typeof name === 'string' && name !== ''));
}
