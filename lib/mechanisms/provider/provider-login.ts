import { type Awaitable, andThen } from '../../base/awaitable.js';
import type { ProviderIdentity } from '../../identity-stores/provider-credential.js';
import type { MechanismCall, LoginFacts } from '../contract/mechanism-call.js';
import { TokenRefusal } from './provider.js';

/** The facts of a provider's caller, with the groups that the stores add. */
export function providerLogin(
  call: MechanismCall,
  identity: ProviderIdentity,
  scopes: readonly string[],
): Awaitable<LoginFacts> {
  return andThen(call.consultStores(identity), (facts) => {
    if (!facts) throw new TokenRefusal('the identity store handler refused the caller');
    return { ...facts, scopes };
  });
}
