import * as v from 'valibot';
import { optionsObject, wholeNumber } from '../../base/options/parse-options.js';
import type { HttpRequest } from '../../http/http-request.js';

/** The `throttle` option: limits on wrong passwords. */
export interface ThrottleOptions {
  /** For one name from one address. Default: 10. */
  maxFailures?: number;
  /** For all names from one address. Default: 300. */
  maxFailuresPerAddress?: number;
  /**
   * For one name from all addresses, in an hour. It spares a client that has logged in under that name before, but lets
   * a stranger keep a new device out. Default: no limit.
   */
  maxFailuresPerName?: number;
  /** How long the count of an address, or of a name from it, lasts from its first failure. Default: 900. */
  windowSeconds?: number;
  /** Default: the platform's `request.ip`, which follows forwarding headers only from a proxy that it trusts. */
  clientAddress?: (request: HttpRequest) => string | undefined;
}

const options = optionsObject({
  maxFailures: v.optional(wholeNumber(1), 10),
  maxFailuresPerAddress: v.optional(wholeNumber(1), 300),
  maxFailuresPerName: v.optional(wholeNumber(1)),
  windowSeconds: v.optional(
    v.pipe(v.number(), v.gtValue(0, 'must be above 0'), v.maxValue(2 ** 31, 'must be at most 2147483648')),
    900,
  ),
  clientAddress: v.optional(
    v.custom<NonNullable<ThrottleOptions['clientAddress']>>(
      (value) => typeof value === 'function',
      'must be a function',
    ),
  ),
});
export type ThrottleSettings = v.InferOutput<typeof options>;

export const throttleSchema: v.GenericSchema<unknown, ThrottleSettings | false> = v.lazy((input) =>
  input === false ? v.literal(false) : options,
);
