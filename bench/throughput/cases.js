// What is compared with what. A case names the configuration under test, then each baseline with its target ratio.
// `floor` does the least that the case needs, with none of this package's code, and is compared with the same baselines
// or with `floorAgainst`.
export const CASES = {
  public: { title: 'Public route', ours: 'public', floor: 'floor-public', against: { bare: 0.8 } },
  session: {
    title: 'Session, memory',
    ours: 'session',
    floor: 'floor-session',
    against: { bare: (node) => (node >= 24 ? 0.85 : 0.75), 'passport-session': 1.5 },
  },
  redis: { title: 'Session, Redis', ours: 'redis', against: { 'passport-redis': 1.3 } },
  bearer: {
    title: 'Repeated bearer token',
    ours: 'bearer',
    floor: 'floor-session',
    against: { bare: 0.7, 'passport-jwt': 2 },
  },
  'new-bearer': { title: 'New bearer token', ours: 'new-bearer', against: { 'passport-jwt': 1 } },
  token: { title: 'Access token, memory', ours: 'token', against: { session: 0.9 } },
  'token-redis': { title: 'Access token, Redis', ours: 'token-redis', against: { redis: 0.9 } },
  key: { title: 'API key, memory', ours: 'key', against: { session: 0.9 } },
  'key-redis': { title: 'API key, Redis', ours: 'key-redis', against: { redis: 0.9 } },
  'many-tokens': { title: '100,000 token pairs', ours: 'tokens-large', against: { 'tokens-small': 0.9 } },
  'many-keys': { title: '100,000 API keys', ours: 'keys-large', against: { 'keys-small': 0.9 } },
  basic: { title: 'Repeated BASIC, cached', ours: 'basic', against: { 'passport-http': 100 } },
  ldap: { title: 'LDAP login with groups', ours: 'ldap', against: { 'passport-ldapauth': 1.5 } },
  scale: {
    title: '1,000 routes, 100,000 sessions',
    ours: 'large',
    floor: 'bare-large',
    floorAgainst: 'bare-small',
    against: { small: 0.9 },
  },
};

export function configurationsOf(name) {
  const { ours, floor, floorAgainst, against } = CASES[name];
  return [ours, ...Object.keys(against), floor, floorAgainst].filter(Boolean);
}

export const BASELINE_TITLES = {
  bare: 'a bare route',
  'passport-session': 'Passport sessions',
  'passport-redis': 'connect-redis',
  session: 'a session',
  redis: 'a session',
  'tokens-small': 'a tenth',
  'keys-small': 'a tenth',
  small: 'a tenth of each',
};

/** There are as many constraints as routes. */
export const SCALES = { small: { routes: 100, sessions: 10_000 }, large: { routes: 1000, sessions: 100_000 } };
/** Of many stored tokens or keys, the load takes this many, evenly spread. */
export const IN_USE = 1000;
export const MAX_SESSION_BYTES = 2000;

export const ACCOUNT = { name: 'caller0', password: 'bench-password', role: 'member' };
export const AUDIENCE = 'api';
export const CONNECTIONS = 32;
export const FLOOR_COOKIE = `sid=${'a'.repeat(54)}`;

// "New" tokens go round a ring ten times the size of the cache. Each is evicted long before its next turn, so every
// request pays for a miss, a signature check and an eviction.
export const TOKEN_RING = { tokens: 1000, cacheSize: 100 };
