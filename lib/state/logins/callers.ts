import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { CallerName, CallerId } from '../sessions/record-keys.js';

/** Injectable: finds users, and makes a change to one count in their logins. `who` is as for `SessionRegistry`. */
export abstract class Callers {
  /**
   * The user as a login would give them now, with `mechanism: 'lookup'` and `authenticatedAt: 0`. It logs nobody in.
   * Gives `undefined` for one who is unknown or disabled, or whose source cannot be asked.
   * @throws SecurityError `AMBIGUOUS_CALLER` if `who` has no source and several stores know the name.
   */
  abstract find<P extends Principal = Principal>(who: CallerName | CallerId): Promise<Caller<P> | undefined>;
  /** Call it once a change is committed. Every login of the user, on every node, is reloaded at its next request. */
  abstract changed(who: CallerName | CallerId): Promise<void>;
  /** For a closed account: ends its logins, and deletes its records in the `credentialStore`. */
  abstract forget(who: CallerName | CallerId): Promise<void>;
}
