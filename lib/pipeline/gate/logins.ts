import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { CallerName, CallerId } from '../../state/sessions/record-keys.js';

/** Injectable: logs a user in without a credential, as after a sign-up. Your code alone vouches for who it is. */
export abstract class Logins {
  /**
   * Loads the user, takes the login through the login steps, and starts a session of the first mechanism that keeps one
   * and that the route accepts. Let what it throws pass to the client.
   * @throws EndpointError 401 `INVALID_CREDENTIALS` if the user is unknown or disabled, and the 401 or 403 of a step.
   * @throws SecurityError `AMBIGUOUS_CALLER` if `who` has no source and several stores know the name.
   */
  abstract start<P extends Principal = Principal>(who: CallerName | CallerId): Promise<Caller<P>>;
}
