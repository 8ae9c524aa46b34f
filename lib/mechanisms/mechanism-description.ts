import * as v from 'valibot';
import type { Type } from '@nestjs/common';
import { parseOptions } from '../base/options/parse-options.js';
import type { Endpoint } from './contract/endpoint.js';
import type { SecurityScheme } from './contract/security-scheme.js';
import {
  type LoginToContinueSettings,
  type LoginToContinueOptions,
  loginToContinueSchema,
} from './interceptors/login-to-continue/login-to-continue-options.js';

/** What can be said of a mechanism before the boot has created it. */
export interface MechanismDescription {
  /** The name that the mechanism will have. */
  readonly name: string;
  /**
   * Absent if the session cookie is all that a request presents, or if nothing is known. The URL of an OAuth flow may be
   * the `path` of one of its `endpoints`.
   */
  readonly securityScheme?: SecurityScheme | undefined;
  /** Whether its logins start a session. */
  readonly usesSession?: boolean | undefined;
  /** Whether its callers may have scopes. */
  readonly grantsScopes?: boolean | undefined;
  /** The `endpoints` of its traits. Their handlers are not called. */
  readonly endpoints?: readonly Endpoint[] | undefined;
  /** Its login pages, if it has some. */
  readonly loginToContinue?: LoginToContinueOptions | undefined;
}

export interface FullDescription extends Omit<MechanismDescription, 'loginToContinue'> {
  readonly onlyWhereNamed?: boolean | undefined;
  readonly loginToContinue?: LoginToContinueSettings | undefined;
}

/** Gives an instance of a class, to read its properties from. */
export type Inspect = <T>(type: Type<T>) => T;

export const DESCRIBE: unique symbol = Symbol('describe');

export function builtInDescription(part: object, path: string, inspect: Inspect): FullDescription | undefined {
  const found = (part as { [DESCRIBE]?: (path: string, inspect: Inspect) => MechanismDescription })[DESCRIBE]?.(
    path,
    inspect,
  );
  return (
    found && {
      ...found,
      loginToContinue: parseOptions(
        v.optional(loginToContinueSchema),
        found.loginToContinue,
        `${path}.loginToContinue`,
      ),
    }
  );
}
