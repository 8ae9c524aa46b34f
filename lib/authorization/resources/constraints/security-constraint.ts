import { METHODS } from 'node:http';
import * as v from 'valibot';
import { toName } from '../../../base/groups.js';
import { nonEmptyText, optionsObject } from '../../../base/options/parse-options.js';
import { parseUrlPattern } from './url-pattern.js';

/** Protects URLs, whatever serves them (Servlet 6.0 §13.8). Give it either `rolesAllowed` or `permitAll`. */
export interface SecurityConstraint {
  /** Whole request paths: `/exact`, `/prefix/*`, `*.extension`, `/` for all that nothing else matches, `''` for the root. */
  urlPatterns: readonly string[];
  /** Default: all. GET covers HEAD. A method that none of a pattern's constraints covers is denied. */
  methods?: readonly string[];
  /** All methods but these. Default: none. */
  omitMethods?: readonly string[];
  /**
   * Any one of them is enough. `[]` is nobody, `['**']` any caller, and `['*']` any declared role. A number stands for
   * its decimal string.
   */
  rolesAllowed?: readonly (string | number)[];
  /** Admits everyone. Default: false. */
  permitAll?: boolean;
  /** The names of the mechanisms that count here. Default: all. */
  mechanisms?: readonly string[];
}

export interface CheckedConstraint extends SecurityConstraint {
  rolesAllowed?: readonly string[];
}

export const roleName = v.pipe(v.unknown(), v.transform(toName), nonEmptyText);

// A route template or a query would match nothing, and so leave open what it was meant to protect.
const NEVER_MATCHES = /\/:|[?#{}\\]|\/\/|\/\.\.?(\/|$)/;

const urlPattern = v.pipe(
  v.string(),
  v.check(
    (pattern) => parseUrlPattern(pattern) !== undefined && !NEVER_MATCHES.test(pattern),
    'must be a URL pattern such as /exact, /prefix/* or *.extension, with no parameter, query or other wildcard',
  ),
);

const methods = v.optional(
  v.pipe(
    v.array(
      v.pipe(
        v.string(),
        v.toUpperCase(),
        v.check((method) => METHODS.includes(method), 'must be an HTTP method'),
      ),
    ),
    v.nonEmpty('must not be empty. Leave it out to cover every method'),
  ),
);

export const constraintSchema: v.GenericSchema<unknown, CheckedConstraint> = v.pipe(
  optionsObject({
    urlPatterns: v.pipe(v.array(urlPattern), v.nonEmpty('must not be empty')),
    methods,
    omitMethods: methods,
    rolesAllowed: v.optional(v.array(roleName)),
    permitAll: v.optional(v.boolean()),
    mechanisms: v.optional(v.pipe(v.array(nonEmptyText), v.nonEmpty('must not be empty'))),
  }),
  v.check(
    ({ rolesAllowed, permitAll = false }) => (rolesAllowed === undefined) === permitAll,
    'must have either rolesAllowed or permitAll: true',
  ),
  v.check((constraint) => !constraint.methods || !constraint.omitMethods, 'must not have both methods and omitMethods'),
);
