import {
  type CredentialValidationResult,
  IdentityStoreHandler,
  type SecurityModuleOptions,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { startApplication } from '../../support/application.js';
import { QueryMechanism } from '../../support/query-mechanism.js';

/** Starts an application with these stores, and gives a function that validates a name and password in it. */
export async function loginWith(...identityStores: NonNullable<SecurityModuleOptions['identityStores']>) {
  const app = await startApplication('express', { security: { mechanisms: [QueryMechanism], identityStores } });
  const handler = app.nest.get(IdentityStoreHandler);
  return async (name: string, password = 'secret') => handler.validate(new UsernamePasswordCredential(name, password));
}

export const groupsOf = (result: CredentialValidationResult) => [...result.callerGroups].sort();
