import type { Awaitable } from '../../base/awaitable.js';
import type { CustomSecurityEvents, SecurityEventFacts } from '../../base/events/security-event.js';
import type { Sealer } from '../../base/options/sealer.js';
import type { SecurityLog } from '../../base/security-log.js';
import type { CookieOptions } from '../../http/http-response.js';
import type { PublicUrl } from '../../http/public-url.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { IdentityStoreHandler } from '../../identity-stores/identity-store-handler.js';
import type { DurableRecords } from '../../state/credentials/durable-records.js';
import type { Records } from '../../state/records/records.js';
import type { StoredLogins } from '../../state/logins/stored-logins.js';
import type { CallerName, CallerId } from '../../state/sessions/record-keys.js';
import type { SessionStore } from '../../state/sessions/session-store.js';
import type { LoginFacts } from './mechanism-call.js';

/** What the identity stores say of a caller who brings no credential. */
export type CallerLookup =
  | {
      readonly status: 'found';
      /** With the groups that a login would give now. */
      readonly login: LoginFacts & {
        readonly principal: Principal;
        readonly groups: readonly string[];
        readonly source: string;
      };
    }
  | {
      /**
       * `gone`: unknown, disabled, locked or expired, or the name now has another id. `unknown`: no store of that source
       * can be asked, as for a provider's caller. `ambiguous`: several stores know the name, so admit nobody.
       */
      readonly status: 'gone' | 'unknown' | 'ambiguous';
    };

/** What one application offers its mechanisms and features. */
export interface SecurityServices {
  /** Checks a credential against the identity stores, under the throttle. */
  readonly identityStoreHandler: IdentityStoreHandler;
  /**
   * Asks the store of the caller's source, by id where it can; without a source, every store. With a source and no id,
   * the name must be spelt as in `Caller.name`. Rejects with an `IdentityStoreError` if a store gives no answer.
   */
  findCaller(who: CallerName | CallerId): Promise<CallerLookup>;
  readonly log: SecurityLog;
  readonly sealer: Sealer;
  /**
   * Your part's records of one sort. With a `session.store`, they need the option `secrets`.
   * @param name A constant, such as `webhook deliveries`.
   * @param options By default no record is dropped before its time, so its absence can be trusted; past 64 MiB from one
   * node, `add` fails with 503 instead. Make those `evictable` that a stranger can cause and whose loss admits nobody.
   */
  records<T>(name: string, options?: { readonly evictable?: boolean }): Records<T>;
  /**
   * Your part's lasting records of one kind, in the `credentialStore`. Set `needsCredentialStore` on the part.
   * @param kind A constant of up to 32 lower-case letters, digits and dashes.
   */
  durableRecords<T>(kind: string): DurableRecords<T>;
  /**
   * Saves a mechanism from looking up, for every request, whom a lasting credential stands for. The answer is kept in the
   * session store for at most a minute, and is dropped on every node by `Callers.changed` and `Callers.forget`.
   */
  readonly callerCopies: {
    /**
     * The caller, with one read of the session store while there is a copy.
     * @param key Names the credential among those of all mechanisms.
     * @param lookup `owner` gives nothing for an unknown credential, and then nothing is stored. `caller` must read the
     * credential and the account anew. `expiresAt` is the credential's, in milliseconds since the epoch.
     */
    get(
      key: string,
      lookup: {
        owner(): Promise<Pick<Caller, 'name' | 'source' | 'uniqueId'> | undefined>;
        caller(): Promise<{ readonly caller: Caller; readonly expiresAt?: number | undefined } | undefined>;
      },
    ): Awaitable<Caller | undefined>;
    /** Call it after the credential is deleted. It also stops a copy that is being made. */
    delete(key: string): Promise<void>;
  };
  /**
   * Adds an event of your own to the audit trail. Declare it in `CustomSecurityEvents`.
   * @param fields Text, numbers and booleans, and never a secret.
   * @param about Default: the request's caller, or the name that it tried.
   */
  emitEvent<T extends keyof CustomSecurityEvents>(
    type: T,
    fields: CustomSecurityEvents[T],
    about?: Partial<Pick<SecurityEventFacts, 'name' | 'source' | 'mechanism'>>,
  ): void;
  /** False with `throttle: false`. A `Limit` of your own holds all the same. */
  readonly hasThrottle: boolean;
  /** Where browsers see the application. */
  readonly publicUrl: PublicUrl;
  /** What features and mechanisms serve. Each `path` is below `endpointPrefix`. */
  readonly endpoints: {
    /** Whether any of them serves this. */
    has(method: 'GET' | 'POST', path: string): boolean;
    /** The path that a browser asks for, with that of `baseURL`, as for a login step's `page`. */
    pathOf(path: string): string;
  };
  /** The store of the `session` option, which all nodes share. */
  readonly sessionStore: SessionStore;
  /** How the session cookie is set, for a cookie that goes with it. */
  readonly sessionCookie: { readonly name: string; readonly options: CookieOptions };
  /** The sessions of every browser. */
  readonly logins: StoredLogins;
  /** Whether no handler or store has a say about a provider's caller, so that `consultStores` may be left out. */
  takesProvidersWord(): boolean;
  /** Whether any mechanism's `ownsToken` says so. Ask before you send a request's token to another server. */
  isOwnToken(token: string): boolean;
}
