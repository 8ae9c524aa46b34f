import { type Caller, APPLICATION_SOURCE } from '../../identity-stores/caller/caller.js';
import type { CredentialCheck } from '../../mechanisms/contract/credential-check.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';

/** The check of this caller's password, if that is the last one that the request has made. */
export function passwordCheckOf(
  { attempts: { lastCheck } }: Exchange,
  { name, source }: Caller,
): CredentialCheck | undefined {
  const { callerPrincipal, identityStoreId = APPLICATION_SOURCE } = lastCheck?.result ?? {};
  return lastCheck?.isOfPassword && callerPrincipal?.name === name && identityStoreId === source
    ? lastCheck
    : undefined;
}

/** Whether an access token is all that the request has to show for this account. */
export function restsOnAccessToken(exchange: Exchange, caller: Caller): boolean {
  const holder = exchange.pair?.caller;
  if (holder?.source !== caller.source || holder.mechanism !== (exchange.caller ?? holder).mechanism) return false;
  const isOwn = holder.name === caller.name || (holder.uniqueId !== undefined && holder.uniqueId === caller.uniqueId);
  return isOwn && !passwordCheckOf(exchange, caller);
}
