import type { Awaitable } from '../base/awaitable.js';
import type { Groups } from '../base/groups.js';
import type { UniqueId } from '../base/unique-id.js';

/** One of the application's users. A `null` counts as a field that is left out. */
export interface Account {
  /** The caller's name, whatever was typed to find the account. */
  readonly name: string;
  /** The primary key. It becomes `Caller.uniqueId`, as a string. Default: none. */
  readonly uniqueId?: UniqueId | null | undefined;
  /** Without one, no password logs in to the account. */
  readonly passwordHash?: string | null | undefined;
  /** Default: none. */
  readonly groups?: Groups<string | number> | null | undefined;
  /** Becomes `Caller.principal`, with the account's `name`. Sessions keep it. Default: a `CallerPrincipal`. */
  readonly principal?: object | null | undefined;
  /** Where mail for the account goes. Default: none. */
  readonly email?: string | null | undefined;
  /** Whether its owner has proved the address. Default: not known. */
  readonly emailVerified?: boolean | null | undefined;
  /** A disabled account fails like a wrong password, and a reload ends its logins. Default: false. */
  readonly disabled?: boolean | null | undefined;
}

/** An account that is to be created. */
export interface NewAccount {
  /** The name to log in with. */
  readonly name: string;
  /** Made by the store's `hashAlgorithm`. An account may have no password. */
  readonly passwordHash: string | undefined;
  /** Whether the name is an address that its owner has proved. */
  readonly emailVerified: boolean;
  /** What the client sent with its sign-up. It is unchecked, so never spread it into a row. */
  readonly profile: unknown;
}

/** The application's users, wherever it keeps them. A fault must throw, and never be answered with `undefined`. */
export interface AccountSource {
  /** By whatever people type, and also by the account's own `name`. */
  findAccount(name: string): Awaitable<Account | null | undefined>;
  /** By `Caller.uniqueId`, which is always a string. With it, logins survive a change of name. */
  findAccountById?(id: string): Awaitable<Account | null | undefined>;
  /** Stores a new hash, as when a weak one is upgraded. `account` was just found, and holds the old hash. */
  setPasswordHash?(account: Account, hash: string): Awaitable<void>;
  /** Gives `undefined` if the name is taken. */
  createAccount?(account: NewAccount): Awaitable<Account | undefined>;
}
