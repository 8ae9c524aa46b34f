import * as v from 'valibot';
import { andThen, type Awaitable, firstResult } from '../../base/awaitable.js';
import { withDeadline } from '../../base/deadline.js';
import { type Groups, toGroupList, NO_NAMES } from '../../base/groups.js';
import type { JsonObject } from '../../base/json.js';
import { requestOption } from '../../base/options/dynamic-option.js';
import { nonEmptyText, optionsObject } from '../../base/options/parse-options.js';
import { ownPrincipal } from '../../base/own-principal.js';
import { OutageError, SecurityError } from '../../base/security-error.js';
import { quote, type SecurityLog } from '../../base/security-log.js';
import type { ProviderIdentity } from '../../identity-stores/provider-credential.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import { callOf } from '../contract/message-context.js';
import type { RequestOption } from '../contract/request-option.js';
import { claimAt, type ClaimPath, valuesAt } from './claim-path.js';
import { DEFAULT_NAME_CLAIM, groupsIn, nameIn, quotePath } from './claim-values.js';
import type { ClaimedIdentity } from './provider-login.js';
import { TokenRefusal } from './provider.js';

const LOOKUP_TIMEOUT_MS = 10_000;

/** Which claims name the caller. A string is a claim's exact name, or else a path with dots; an array is a path. */
export interface ClaimsDefinition {
  /** Where it is absent, the name is `sub`. Default: `'preferred_username'`. */
  callerNameClaim?: RequestOption<string | readonly string[]>;
  /** It holds a string, a list of strings or of `{ value }`, or Zitadel's object of roles. Default: `'groups'`. */
  callerGroupsClaim?: RequestOption<string | readonly string[]>;
  /** Finds, within 10 s, the groups that a provider left out for their number. Without it such a caller is refused. */
  groupsLookup?: (claims: JsonObject, accessToken: string) => Awaitable<Groups>;
  /**
   * Gives `Caller.principal` within 10 s, which gets the caller's `name`. For an OpenID login, UserInfo and the access
   * token add the claims that the ID token lacks. Default: a `CallerPrincipal`.
   */
  toPrincipal?: (claims: JsonObject) => Awaitable<object>;
  /** Claims that the token must have, each with this value or one of these. Default: none. */
  requiredClaims?: Readonly<Record<string, string | number | boolean | readonly (string | number | boolean)[]>>;
}

type GroupsLookup = NonNullable<ClaimsDefinition['groupsLookup']>;

const PATH = 'must be the name of a claim, or a list of names that is the path to one';
const VALUES = 'must be a string, a number or a boolean, or a list of at least one';
const claimPath = v.union([nonEmptyText, v.pipe(v.array(nonEmptyText), v.nonEmpty(PATH))], PATH);
const claimValue = v.union([v.string(), v.number(), v.boolean()]);

export const claimsDefinitionSchema = optionsObject({
  callerNameClaim: v.optional(
    requestOption<ClaimPath, HttpMessageContext>('claimsDefinition.callerNameClaim', claimPath),
    DEFAULT_NAME_CLAIM,
  ),
  callerGroupsClaim: v.optional(
    requestOption<ClaimPath, HttpMessageContext>('claimsDefinition.callerGroupsClaim', claimPath),
    'groups',
  ),
  groupsLookup: v.optional(v.custom<GroupsLookup>((input) => typeof input === 'function', 'must be a function')),
  toPrincipal: v.optional(v.function()),
  requiredClaims: v.optional(
    v.record(v.string(), v.union([claimValue, v.pipe(v.array(claimValue), v.nonEmpty(VALUES))], VALUES)),
    {},
  ),
});

export type ClaimsSettings = v.InferOutput<typeof claimsDefinitionSchema>;

interface SubjectToken {
  readonly issuer: string;
  readonly subject: string;
  readonly isClient?: boolean;
  readonly accessToken: string;
  readonly claims: JsonObject;
  /** Whether `claims` are older than the other sources, so that an empty list of groups there overrules them. */
  readonly isStale?: boolean;
}

type ClaimSource = JsonObject | (() => Promise<JsonObject | undefined>);

/** @throws TokenRefusal */
export function checkRequired({ requiredClaims }: ClaimsSettings, claims: JsonObject): void {
  for (const [name, allowed] of Object.entries(requiredClaims)) {
    if (!valuesAt(claims, name).some((value) => [allowed].flat().some((each) => each === value)))
      throw new TokenRefusal(`the claim ${quote(name)} lacks the value that claimsDefinition.requiredClaims asks for`);
  }
}

/** OpenID Connect Core §5.6.2, and Entra ID's `hasgroups`. */
function leavesGroupsOut(claims: JsonObject, path: ClaimPath): boolean {
  if (claims._claim_names === undefined && claims.hasgroups === undefined) return false;
  const names = typeof path === 'string' ? [path, ...path.split('.', 1)] : path.slice(0, 1);
  if (names.some((name) => claimAt(claims, ['_claim_names', name]) !== undefined)) return true;
  const hasGroups = claimAt(claims, 'hasgroups');
  return names[0] === 'groups' && (hasGroups === true || hasGroups === 'true');
}

async function lookUpGroups(lookup: GroupsLookup, token: SubjectToken): Promise<readonly string[]> {
  try {
    const late = (): Error => new Error(`no answer in ${LOOKUP_TIMEOUT_MS} ms`);
    const groups = await withDeadline(lookup(token.claims, token.accessToken), LOOKUP_TIMEOUT_MS, late);
    if (groups === undefined || groups === null) throw new TypeError('it must return an array or a set of strings');
    return toGroupList(groups);
  } catch (cause) {
    if (cause instanceof SecurityError) throw cause;
    throw new OutageError('PROVIDER_UNAVAILABLE', 'claimsDefinition.groupsLookup failed', { cause });
  }
}

async function withPrincipal(
  identity: ProviderIdentity,
  make: (claims: JsonObject) => unknown,
  { claims, isStale }: SubjectToken,
  readers: readonly (() => Awaitable<JsonObject | undefined>)[],
  log: SecurityLog,
): Promise<ClaimedIdentity> {
  let all: JsonObject = {};
  for (const read of readers) all = { ...(await read()), ...all };
  // An access token may have another `sub` than the ID token.
  const own = isStale ? { sub: identity.subject } : claims;
  const late = (): Error =>
    new OutageError('PROVIDER_UNAVAILABLE', `claimsDefinition.toPrincipal gave no answer in ${LOOKUP_TIMEOUT_MS} ms`);
  const made = await withDeadline(make(structuredClone({ ...all, ...own })), LOOKUP_TIMEOUT_MS, late);
  const principal = ownPrincipal(identity.name, made, 'claimsDefinition.toPrincipal', log);
  return typeof principal === 'string' ? identity : { ...identity, principal };
}

/** Name and groups, each from the first source that has it (§2.4.4.2). @throws TokenRefusal */
export function identityOf(
  settings: ClaimsSettings,
  context: HttpMessageContext,
  token: SubjectToken,
  sources: readonly ClaimSource[],
): Awaitable<ClaimedIdentity> {
  checkRequired(settings, token.claims);
  const { issuer, subject, isClient } = token;
  const { groupsLookup, toPrincipal: make } = settings;
  const readers = sources.map((source): (() => Awaitable<JsonObject | undefined>) => {
    let fetched: Promise<JsonObject | undefined> | undefined;
    return () => (typeof source === 'function' ? (fetched ??= source()) : source);
  });
  const first = <T>(pick: (claims: JsonObject) => Awaitable<T | undefined>): Awaitable<T | undefined> =>
    firstResult(readers, (read) => andThen(read(), (claims) => (claims ? pick(claims) : undefined)));

  const findGroups = (path: ClaimPath): Awaitable<readonly string[]> => {
    let isLeftOut = leavesGroupsOut(token.claims, path);
    let isEmptied = false;
    const found = first((claims) => {
      isLeftOut ||= leavesGroupsOut(claims, path);
      if (token.isStale && claims === token.claims && isEmptied) return NO_NAMES;
      const groups = groupsIn(claims, path);
      if (groups?.length) return groups;
      isEmptied ||= groups !== undefined;
      // With a lookup at hand, no further source is worth a call.
      return groupsLookup && leavesGroupsOut(claims, path) ? NO_NAMES : undefined;
    });
    return andThen(found, (groups = NO_NAMES) => {
      if (groups.length > 0 || !isLeftOut) return groups;
      if (groupsLookup) return lookUpGroups(groupsLookup, token);
      throw new TokenRefusal(
        `the provider left the claim ${quotePath(path)} out, as it does when there are too many groups. Set claimsDefinition.groupsLookup`,
      );
    });
  };

  const callerName = andThen(settings.callerNameClaim(context), (path) => first((claims) => nameIn(claims, path)));
  return andThen(callerName, (name = subject) => {
    // All the users of that client would have one id.
    if (isClient && name !== subject)
      throw new TokenRefusal('the token names a user, but no subject ("sub"). Have the provider add it');
    const found = andThen(settings.callerGroupsClaim(context), findGroups);
    return andThen(found, (groups) => {
      const identity = { issuer, subject, isClient, name, groups };
      return make ? withPrincipal(identity, make, token, readers, callOf(context).exchange.application.log) : identity;
    });
  });
}
