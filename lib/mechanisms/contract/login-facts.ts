import { type Awaitable, andThen } from '../../base/awaitable.js';
import { toGroupList } from '../../base/groups.js';
import type { CallerFacts } from '../../identity-stores/caller/caller-factory.js';
import { toPrincipal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { IdentityStoreHandler } from '../../identity-stores/identity-store-handler.js';
import { type ProviderIdentity, ProviderCredential, uniqueIdOf } from '../../identity-stores/provider-credential.js';
import type { LoginFacts } from './mechanism-call.js';

export function isCaller(login: object): login is Caller {
  return 'roles' in login && Object.isFrozen(login);
}

/** A lone string in place of a list would grant every role or scope that is a part of it. */
export function checkedFacts(facts: LoginFacts & { readonly remembered?: boolean }): Omit<CallerFacts, 'mechanism'> {
  const { source, uniqueId, authenticatedAt, remembered } = facts;
  if ('roles' in facts && !isCaller(facts)) throw new TypeError('A login has no roles of its own. Give it groups.');
  if ([source, uniqueId].some((text) => text !== undefined && typeof text !== 'string'))
    throw new TypeError("A login's source and uniqueId must be strings.");
  const [groups, scopes] = [toGroupList(facts.groups), toGroupList(facts.scopes)];
  return { principal: toPrincipal(facts.principal), groups, scopes, source, uniqueId, authenticatedAt, remembered };
}

/** No handler can change the source of a provider's caller. */
export function providerFacts(
  handler: IdentityStoreHandler,
  identity: ProviderIdentity,
): Awaitable<LoginFacts | undefined> {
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
