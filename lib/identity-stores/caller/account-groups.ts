import { inPlaceOf } from '../../base/groups.js';
import type { CallerFacts } from './caller-factory.js';
import type { Principal } from './caller-principal.js';

/** The groups that came with a principal which was looked up, to compare with those that a login is then given. */
export const accountGroups: WeakMap<Principal, readonly string[]> = new WeakMap();

/**
 * The groups that a mechanism has named. A reload does not run it again, so they are capped if it has held one back.
 * @param checked The last VALID result of the request.
 */
export function namedGroups(
  { principal, groups, remembered }: Omit<CallerFacts, 'mechanism'>,
  checked: { readonly callerPrincipal: Principal | undefined; readonly callerGroups: readonly string[] } | undefined,
): readonly string[] {
  if (remembered) return groups;
  const all = checked?.callerPrincipal?.name === principal.name ? checked.callerGroups : accountGroups.get(principal);
  return all ? inPlaceOf(all, groups) : groups;
}
