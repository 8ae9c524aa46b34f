import * as v from 'valibot';
import { isJsonObject } from '../json.js';

/** The options that every built-in mechanism takes. */
export interface MechanismOptions {
  /**
   * Makes it count only where `@UseMechanisms` or a constraint names it, as a refresh token should. Default: false, so it
   * also counts wherever no mechanism is named.
   */
  onlyWhereNamed?: boolean;
}

/** The schema entries of `MechanismOptions`, to spread into a mechanism's own. */
export const mechanismEntries: { onlyWhereNamed: v.OptionalSchema<v.BooleanSchema<undefined>, undefined> } = {
  onlyWhereNamed: v.optional(v.boolean()),
};

/** For the options of an interceptor, which `withInterceptors` goes on to check. */
export function passedOn<T extends object>(): v.GenericSchema<T | undefined> {
  return v.optional(v.custom<T>(isJsonObject, 'must be an object'));
}
