import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { CallerKeys } from '../../state/sessions/record-keys.js';

/** Whether this is a caller who only acts for an account, as with an API key. */
export function isDelegate({ application }: Exchange, who: object): boolean {
  const { mechanism } = who as { readonly mechanism?: string };
  return mechanism !== undefined && application.traitsOf(mechanism).some((each) => each.delegatesAccess);
}

/** Whether the request comes from a delegate of this account, who may still have the account's earlier name. */
export function comesFromDelegateOf(exchange: Exchange, { name, source, uniqueId }: CallerKeys): boolean {
  const asking = exchange.caller;
  if (asking?.source !== source || !isDelegate(exchange, asking)) return false;
  return asking.name === name || (uniqueId !== undefined && asking.uniqueId === uniqueId);
}
