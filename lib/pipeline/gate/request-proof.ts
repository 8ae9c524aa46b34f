import { type Caller, APPLICATION_SOURCE } from '../../identity-stores/caller/caller.js';
import type { CredentialCheck } from '../../mechanisms/contract/credential-check.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { CallerKeys } from '../../state/sessions/record-keys.js';

/** By name or by id, since one of the two may be from before a change of name. */
export function isOneAccount(a: CallerKeys, b: CallerKeys): boolean {
  return a.source === b.source && (a.name === b.name || (a.uniqueId !== undefined && a.uniqueId === b.uniqueId));
}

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
  if (!holder || holder.mechanism !== (exchange.caller ?? holder).mechanism) return false;
  return isOneAccount(holder, caller) && !passwordCheckOf(exchange, caller);
}
