import type { Sealer } from '../../base/options/sealer.js';
import type { SecurityLog } from '../../base/security-log.js';
import type { IdentityStoreHandler } from '../../identity-stores/identity-store-handler.js';

/** What one application offers its mechanisms and features. */
export interface SecurityServices {
  /** Checks a credential against the identity stores, under the throttle. */
  readonly identityStoreHandler: IdentityStoreHandler;
  readonly log: SecurityLog;
  readonly sealer: Sealer;
}
