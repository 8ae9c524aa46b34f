import { SecurityError } from '../../base/security-error.js';
import { waysToFind } from '../../state/logins/ways-to-find.js';
import type { Who } from '../../state/sessions/record-keys.js';
import type { CallerLookup, SecurityServices } from './security-services.js';

/**
 * Looks up whom the application has named.
 * @param user The method that was called, for the errors.
 */
export async function findOne(services: SecurityServices, who: Who, user: string): Promise<CallerLookup> {
  const found = await services.findCaller(Object.assign({}, ...waysToFind(who, user)) as Who);
  if (found.status !== 'ambiguous') return found;
  throw new SecurityError(
    'AMBIGUOUS_CALLER',
    `${user}: several identity stores know this caller. Add the source, and give each store an id of its own.`,
  );
}
