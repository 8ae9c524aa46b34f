export { activeDirectoryIdentityStore } from './identity-stores/ldap/active-directory/active-directory-identity-store.js';
export type { ActiveDirectoryIdentityStoreOptions } from './identity-stores/ldap/active-directory/active-directory-options.js';
export type { LdapEntry, LdapPrincipalOptions } from './identity-stores/ldap/entry-principal.js';
export { ldapIdentityStore } from './identity-stores/ldap/ldap-identity-store.js';
export { type LdapIdentityStoreOptions, LdapSearchScope } from './identity-stores/ldap/ldap-options.js';
export type { LdapConnectionOptions } from './identity-stores/ldap/connections/connection-options.js';
