import type { CustomSecurityEvents, SecurityEventFacts } from '../../base/events/security-event.js';
import type { Sealer } from '../../base/options/sealer.js';
import type { SecurityLog } from '../../base/security-log.js';
import type { IdentityStoreHandler } from '../../identity-stores/identity-store-handler.js';
import type { Records } from '../../state/records/records.js';

/** What one application offers its mechanisms and features. */
export interface SecurityServices {
  /** Checks a credential against the identity stores, under the throttle. */
  readonly identityStoreHandler: IdentityStoreHandler;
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
   * Adds an event of your own to the audit trail. Declare it in `CustomSecurityEvents`.
   * @param fields Text, numbers and booleans, and never a secret.
   * @param about Default: the request's caller, or the name that it tried.
   */
  emitEvent<T extends keyof CustomSecurityEvents>(
    type: T,
    fields: CustomSecurityEvents[T],
    about?: Partial<Pick<SecurityEventFacts, 'name' | 'source' | 'mechanism'>>,
  ): void;
}
