export {
  databaseIdentityStore,
  type DatabaseIdentityStoreOptions,
} from './identity-stores/database/database-identity-store.js';
export {
  entityIdentityStore,
  type EntityIdentityStoreOptions,
} from './identity-stores/database/entity-identity-store.js';
export type { TableStoreOptions } from './identity-stores/database/table-store-options.js';
export type { DataSourceLookup } from './base/typeorm/data-source-lookup.js';
export { securityEntities } from './state/typeorm/security-entities.js';
export { securityMigrations } from './state/typeorm/security-migrations.js';
export { typeOrmSessionStore, type TypeOrmSessionStoreOptions } from './state/typeorm/typeorm-session-store.js';
export {
  typeOrmRememberMeStore,
  type TypeOrmRememberMeStoreOptions,
} from './state/typeorm/typeorm-remember-me-store.js';
export {
  typeOrmCredentialStore,
  type TypeOrmCredentialStoreOptions,
} from './state/typeorm/typeorm-credential-store.js';
