/** One search. The filter is RFC 4515 text whose values are already escaped. */
export interface DirectorySearch {
  readonly base: string;
  readonly scope: 'base' | 'one' | 'sub';
  readonly filter: string;
  readonly attributes: readonly string[];
  /** Those of `attributes` whose values are bytes. */
  readonly binaryAttributes?: readonly string[];
  /** The search stops once it has more entries than this, so that the caller can tell that there are too many. */
  readonly limit: number;
  readonly paged?: boolean;
  /** Takes a refusal for lack of access, or a referral, as a base that does not exist. */
  readonly mayBeHidden?: boolean;
  /** Default: the connection's own. */
  readonly timeoutMs?: number;
}

export interface DirectoryEntry {
  readonly dn: string;
  /** By attribute description in lower case, with options such as `;range=0-1499`. */
  readonly attributes: ReadonlyMap<string, readonly (string | Buffer)[]>;
  /** The server's names for attributes that were asked for by an alias or OID, all in lower case. */
  readonly aliases?: ReadonlyMap<string, string>;
}

/** Gives `undefined` if the base does not exist, and throws rather than give a part of what matches. No referrals. */
export type Search = (search: DirectorySearch) => Promise<readonly DirectoryEntry[] | undefined>;

export interface BindRefusal {
  readonly accepted: false;
  readonly resultCode: number;
  /** The server's own text. */
  readonly diagnostic: string;
  /** Set if the cause is the state of the account, such as a password that must be changed. */
  readonly obstacle?: string | undefined;
}

export interface BindSuccess {
  readonly accepted: true;
  /** Set if the password has expired, and the server's policy still allows this login. */
  readonly graceLoginsLeft: number | undefined;
}

export type BindOutcome<T> = BindRefusal | (BindSuccess & { readonly value: T });

/** A directory's servers. A fault is an `IdentityStoreError` that says what to fix. */
export interface Directory {
  /** Searches as the service account, or anonymously if there is none. */
  readonly search: Search;
  /** Checks a caller's password, and if it is right runs `work` as that caller. It never touches a service connection. */
  bindAs<T>(name: string, password: string, work: (search: Search) => Promise<T>): Promise<BindOutcome<T>>;
  close(): Promise<void>;
}
