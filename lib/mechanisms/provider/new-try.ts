import type { SecurityRequest } from '../../http/security-request.js';

/**
 * Whether a provider's answer says that the same login may succeed if it is asked for again (RFC 6749 §4.1.2.1).
 * Keycloak answers so when its login page has gone stale. Any other error is a decision, or would come back the same.
 */
export function asksForNewTry(request: SecurityRequest): boolean {
  return request.getPostedParameter('error', 'state') === 'temporarily_unavailable';
}
