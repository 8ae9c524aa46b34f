import type { AccountSource } from './account-source.js';
import type { IdentityStore } from './identity-store.js';

/** A symbol, since an application's own store may well have a member named `accounts`. */
export const ACCOUNTS: unique symbol = Symbol('accounts');

export interface HasAccounts {
  readonly [ACCOUNTS]?: AccountSource | undefined;
}

/** The checked accounts of an account or entity store, for the flows that read addresses and write passwords. */
export function accountsOf(store: IdentityStore & HasAccounts): AccountSource | undefined {
  return store[ACCOUNTS];
}
