import { type Awaitable, andThen } from '../../base/awaitable.js';
import type { CallerFacts } from '../../identity-stores/caller/caller-factory.js';
import { ProviderCredential, type ProviderIdentity, uniqueIdOf } from '../../identity-stores/provider-credential.js';
import type { Exchange } from '../contract/exchange.js';
import { TokenRefusal } from './provider.js';

/** The facts of a provider's caller, with the groups that the stores add. No handler can change their source. */
export function providerLogin(
  exchange: Exchange,
  identity: ProviderIdentity,
  scopes: readonly string[],
): Awaitable<Omit<CallerFacts, 'mechanism'>> {
  return andThen(exchange.application.identityStoreHandler.validate(new ProviderCredential(identity)), (result) => {
    if (!result.callerPrincipal) throw new TokenRefusal('the identity store handler refused the caller');
    return {
      principal: result.callerPrincipal,
      // Stores find groups by name, and would give a client those of a user who has its name.
      groups: identity.isClient
        ? result.callerGroups.filter((group) => identity.groups.includes(group))
        : result.callerGroups,
      source: identity.issuer,
      uniqueId: uniqueIdOf(identity),
      scopes,
    };
  });
}
