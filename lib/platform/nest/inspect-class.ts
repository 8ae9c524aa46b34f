import type { InjectionToken, Type } from '@nestjs/common';
import { SecurityConfigurationError } from '../../base/security-error.js';
import { dependenciesOf } from './providers.js';

export type FindProvider = (token: InjectionToken) => unknown;

// Nest creates a class that no module provides only at boot, and asynchronously. Its name may be an instance's field.
function specimenOf<T>(type: Type<T>, find: FindProvider): T {
  try {
    return new type(...(dependenciesOf(type) ?? []).map(find));
  } catch (cause) {
    throw new SecurityConfigurationError(
      `describeSecurity() could not create ${type.name} to read its name. Provide it in a module.`,
      { cause },
    );
  }
}

/** An instance to read properties from, whether or not the application has started. */
export function inspectClass<T>(type: Type<T>, find: FindProvider): T {
  return (find(type) as T | undefined) ?? specimenOf(type, find);
}
