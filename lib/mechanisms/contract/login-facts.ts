import { type Awaitable, andThen } from '../../base/awaitable.js';
import { toGroupList } from '../../base/groups.js';
import type { CallerFacts } from '../../identity-stores/caller/caller-factory.js';
import { toPrincipal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { IdentityStoreHandler } from '../../identity-stores/identity-store-handler.js';
import { type ProviderIdentity, ProviderCredential, uniqueIdOf } from '../../identity-stores/provider-credential.js';
import type { LoginFacts } from './mechanism-call.js';

function isAbsentOrText(value: unknown): boolean {
  return value === undefined || typeof value === 'string';
}

export function isCaller(login: object): login is Caller {
  return 'roles' in login && 'mechanism' in login && Object.isFrozen(login);
}

/** Only for `logIn`: what a store gives is taken as it is. */
export function checkOrigin({ source, uniqueId, authenticatedAt }: LoginFacts): void {
  if (!isAbsentOrText(source) || !isAbsentOrText(uniqueId))
    throw new TypeError("A login's source and uniqueId must be strings.");
  if (authenticatedAt !== undefined && !Number.isFinite(authenticatedAt))
    throw new TypeError("A login's authenticatedAt must be a number of milliseconds, as from Date.now().");
}

/** A lone string in place of a list would grant every role or scope that is a part of it. */
export function checkedFacts(
  facts: LoginFacts & { readonly remembered?: boolean },
): Omit<CallerFacts, 'mechanism'> & Pick<LoginFacts, 'email' | 'emailVerified'> {
  const { source, uniqueId, authenticatedAt, remembered, email, emailVerified } = facts;
  if ('roles' in facts && !isCaller(facts)) throw new TypeError('A login has no roles of its own. Give it groups.');
  const [groups, scopes] = [toGroupList(facts.groups), toGroupList(facts.scopes)];
  return {
    principal: toPrincipal(facts.principal),
    groups,
    scopes,
    source,
    uniqueId,
    authenticatedAt,
    remembered,
    email,
    emailVerified,
  };
}

/** No handler can change the source of a provider's caller. */
export function providerFacts(
  handler: IdentityStoreHandler,
  identity: ProviderIdentity,
): Awaitable<LoginFacts | undefined> {
  // Otherwise every caller who lacks one would get the same uniqueId.
  if (typeof identity.issuer !== 'string' || typeof identity.subject !== 'string')
    throw new TypeError("A provider's identity needs an issuer and a subject, as strings.");
  return andThen(
    handler.validate(new ProviderCredential(identity)),
    ({ callerPrincipal: principal, callerGroups: groups }) =>
      principal && {
        principal,
        // Stores find groups by name, and would give a client those of a user who has its name.
        groups: identity.isClient ? groups.filter((group) => identity.groups.includes(group)) : groups,
        source: identity.issuer,
        uniqueId: uniqueIdOf(identity),
      },
  );
}
