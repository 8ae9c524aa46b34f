import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { CallerKeys } from '../../state/sessions/record-keys.js';
import { isOneAccount } from './request-proof.js';

/** Whether this is a caller who only acts for an account, as with an API key. */
export function isDelegate({ application }: Pick<Exchange, 'application'>, who: object | undefined): boolean {
  const mechanism = (who as { readonly mechanism?: string } | undefined)?.mechanism;
  return mechanism !== undefined && application.traitsOf(mechanism).some((each) => each.delegatesAccess);
}

/** Whether the request comes from a delegate of this account, who may still have the account's earlier name. */
export function comesFromDelegateOf(exchange: Exchange, account: CallerKeys): boolean {
  const asking = exchange.caller;
  return asking !== undefined && isDelegate(exchange, asking) && isOneAccount(asking, account);
}
