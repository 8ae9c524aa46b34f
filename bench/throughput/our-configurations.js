import { UseGuards } from '@nestjs/common';
import {
  apiKeyAuthentication,
  basicAuthentication,
  CredentialValidationResult,
  formAuthentication,
  inMemoryCredentialStore,
  Pbkdf2PasswordHash,
  RolesAllowed,
  SecurityContext,
  SecurityGuard,
  SecurityModule,
  tokenAuthentication,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { ACCOUNT, AUDIENCE, SCALES, TOKEN_RING } from './cases.js';
import { siteModule } from './site.js';

const SECRET = 'a secret for the benchmark alone';

const member = (caller) => CredentialValidationResult.valid({ caller, groups: [ACCOUNT.role] });
const storeOf = (matches) => ({
  credentialTypes: [UsernamePasswordCredential],
  validate: async (credential) =>
    (await matches(credential.getPasswordAsString()))
      ? member(credential.caller)
      : CredentialValidationResult.INVALID_RESULT,
  findCaller: member,
});

const site = (options, overrides) => ({
  module: siteModule({
    imports: [SecurityModule.forRoot(options)],
    context: SecurityContext,
    nameOf: (security) => security.getCaller()?.name ?? 'anonymous',
    guards: [UseGuards(SecurityGuard), RolesAllowed(ACCOUNT.role)],
    ...overrides,
  }),
});

const formLogin = (session) => ({
  mechanisms: [formAuthentication({ loginToContinue: { useForwardToLogin: false } })],
  identityStores: [storeOf((password) => password === ACCOUNT.password)],
  session: { cookieSecure: false, ...session },
});

const tokens = (session) => site({ ...formLogin(session), secrets: [SECRET], mechanisms: [tokenAuthentication()] });
const keys = (session) =>
  site({
    ...formLogin(session),
    secrets: [SECRET],
    mechanisms: [apiKeyAuthentication()],
    credentialStore: inMemoryCredentialStore(),
  });

async function inRedis({ redis }) {
  const { Redis } = await import('ioredis');
  const { redisSessionStore } = await import('nestjs-jakarta-security/redis');
  return { store: redisSessionStore({ client: new Redis(redis.url), keyPrefix: redis.keyPrefix }) };
}

async function bearer({ issuer }, options) {
  const { bearerAuthentication } = await import('nestjs-jakarta-security/openid');
  const mechanism = bearerAuthentication({ issuer, jwksURI: `${issuer}/jwks`, audience: AUDIENCE, ...options });
  return site({ mechanisms: [mechanism] });
}

function scaled({ routes }) {
  const constraint = (_, n) => ({ urlPatterns: [`/area${n}/*`], rolesAllowed: [ACCOUNT.role] });
  return site({ ...formLogin(), constraints: Array.from({ length: routes }, constraint) }, { routes });
}

export const configurations = {
  public: () => site(formLogin(), { guards: [] }),
  session: () => site(formLogin()),
  redis: async (settings) => site(formLogin(await inRedis(settings))),
  token: () => tokens(),
  'token-redis': async (settings) => tokens(await inRedis(settings)),
  'tokens-small': () => tokens(),
  'tokens-large': () => tokens(),
  key: () => keys(),
  'key-redis': async (settings) => keys(await inRedis(settings)),
  'keys-small': () => keys(),
  'keys-large': () => keys(),
  bearer: (settings) => bearer(settings),
  'new-bearer': (settings) => bearer(settings, { cacheSize: TOKEN_RING.cacheSize }),
  async basic() {
    const hash = new Pbkdf2PasswordHash();
    const stored = await hash.generate(ACCOUNT.password);
    return site({
      mechanisms: [basicAuthentication({ cacheSeconds: 300 })],
      identityStores: [storeOf((password) => hash.verify(password, stored))],
    });
  },
  async ldap({ ldap: { url, service, people, groups } }) {
    const { ldapIdentityStore } = await import('nestjs-jakarta-security/ldap');
    const store = ldapIdentityStore({ url, ...service, callerSearchBase: people, groupSearchBase: groups });
    return site({ mechanisms: [basicAuthentication()], identityStores: [store] });
  },
  small: () => scaled(SCALES.small),
  large: () => scaled(SCALES.large),
};
