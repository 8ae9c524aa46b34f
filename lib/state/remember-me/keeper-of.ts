import type { Sealer } from '../../base/options/sealer.js';
import type { SecurityLog } from '../../base/security-log.js';
import { GuardedStore } from '../sessions/guarded-store.js';
import type { SessionStore } from '../sessions/session-store.js';
import { LedgerKeeper } from './ledger-keeper.js';
import type { RememberMeIdentityStore } from './remember-me-identity-store.js';
import type { CallerServices } from './series-keeper.js';
import { SeriesStore } from './series-store.js';
import type { TokenKeeper } from './token-keeper.js';
import { TokenLedger } from './token-ledger.js';

interface KeeperServices extends CallerServices {
  readonly sessionStore: SessionStore;
  readonly sealer: Sealer;
  readonly log: SecurityLog;
}

/** A built-in store keeps its own series. An application's store gets a ledger in the session store. */
export function keeperOf(store: RememberMeIdentityStore, services: KeeperServices): TokenKeeper {
  if (store instanceof SeriesStore) return store.bind(services);
  const ledger = new TokenLedger(new GuardedStore(services.sessionStore), services.sealer);
  return new LedgerKeeper(store, ledger, services.log);
}
