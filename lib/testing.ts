export { asCaller } from './testing/caller-handles.js';
export { runAsCaller } from './testing/run-as-caller.js';
export { SecurityTestingModule } from './testing/security-testing.module.js';
export { standInOpenIdContext, standInProviders, standInSecurityContext } from './testing/stand-in-contexts.js';
export type { TestCaller } from './testing/test-caller.js';

export { type IdentityStoreCheck, identityStoreContract, type KnownCaller } from './testing/identity-store-contract.js';
export { type RememberMeStoreCheck, rememberMeStoreContract } from './testing/remember-me-store-contract.js';
export { type SessionStoreCheck, sessionStoreContract } from './testing/session-store-contract.js';
export { type CredentialStoreCheck, credentialStoreContract } from './testing/credential-store-contract.js';
