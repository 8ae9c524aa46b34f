import { type Awaitable, andThen } from '../../base/awaitable.js';
import { type Principal, CallerPrincipal } from '../../identity-stores/caller/caller-principal.js';
import type { ProviderIdentity } from '../../identity-stores/provider-credential.js';
import type { MechanismCall, LoginFacts } from '../contract/mechanism-call.js';
import { TokenRefusal } from './provider.js';

/** Whom the claims name. */
export interface ClaimedIdentity extends ProviderIdentity {
  /** From `claimsDefinition.toPrincipal`. */
  readonly principal?: Principal;
}

/** The facts of a provider's caller, with the groups that the stores add. A handler's own name or principal stands. */
export function providerLogin(
  call: MechanismCall,
  identity: ClaimedIdentity,
  scopes: readonly string[],
): Awaitable<LoginFacts> {
  return andThen(call.consultStores(identity), (facts) => {
    if (!facts) throw new TokenRefusal('the identity store handler refused the caller');
    const { principal } = identity;
    const isUntouched =
      principal &&
      facts.principal.constructor === CallerPrincipal &&
      (facts.principal as Principal).name === principal.name;
    return isUntouched ? { ...facts, principal, scopes } : { ...facts, scopes };
  });
}
