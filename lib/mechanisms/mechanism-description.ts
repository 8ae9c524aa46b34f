import type { Type } from '@nestjs/common';
import type { SecurityScheme } from './contract/security-scheme.js';
import type { LoginToContinueSettings } from './interceptors/login-to-continue/login-to-continue-options.js';

/** What can be said of a mechanism before the boot has created it. */
export interface MechanismDescription {
  readonly name: string;
  /** Absent if the session cookie is all that a request presents, or if nothing is known. */
  readonly securityScheme?: SecurityScheme | undefined;
  readonly onlyWhereNamed?: boolean | undefined;
  readonly usesSession?: boolean | undefined;
  /** Whether its callers may have scopes. */
  readonly grantsScopes?: boolean | undefined;
  readonly loginToContinue?: LoginToContinueSettings | undefined;
}

/** Gives an instance of a class, to read its properties from. */
export type Inspect = <T>(type: Type<T>) => T;

/** Takes the definition's path among the options, for error messages. */
export type DescribeMechanism = (path: string, inspect: Inspect) => MechanismDescription;

export const DESCRIBE: unique symbol = Symbol('describe');

export function builtInDescription(part: object, path: string, inspect: Inspect): MechanismDescription | undefined {
  return (part as { [DESCRIBE]?: DescribeMechanism })[DESCRIBE]?.(path, inspect);
}
