export type { RedisClientLookup } from './state/redis/redis-client.js';
export { redisSessionStore, type RedisSessionStoreOptions } from './state/redis/redis-session-store.js';
export { redisRememberMeStore, type RedisRememberMeStoreOptions } from './state/redis/redis-remember-me-store.js';
