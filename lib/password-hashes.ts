export { migratingPasswordHash } from './identity-stores/password-hashes/migrating/migrating-password-hash.js';
