import {
  apiKeyAuthentication,
  basicAuthentication,
  type Caller,
  CredentialValidationResult,
  formAuthentication,
  inMemoryCredentialStore,
  inMemoryRememberMeStore,
  jsonAuthentication,
  type SecurityOptions,
} from 'nestjs-jakarta-security';
import { bearerAuthentication, openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { redisRememberMeStore, redisSessionStore } from 'nestjs-jakarta-security/redis';
import { databaseIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { createHmac } from 'node:crypto';
import type { AccountDirectory, AccountSummary } from './accounts/account-directory.js';
import { directoryStore, findInDirectory } from './ldap/staff-directory.js';
import type { RedisConnection } from './redis/redis-connection.js';
import type { Settings } from './settings.js';
import type { SsoSettings } from './sso/sso-settings.js';

/** How callers log in, what they are checked against, and where their logins are kept. */
export function securityOptions(
  accounts: AccountDirectory,
  { client }: RedisConnection,
  { ldap, sso, audience }: Settings & { readonly sso: SsoSettings },
): SecurityOptions {
  /** Each source answers for its own callers: the directory's `admin` is not the database's. */
  async function findAccount({ name, source, uniqueId }: Caller): Promise<AccountSummary | undefined> {
    if (source === 'database') return accounts.find(name);
    return source === 'ldap' && ldap && uniqueId ? findInDirectory(ldap, name, uniqueId) : undefined;
  }

  /** A remembered login gets the account's present groups, and ends when the account is removed. */
  async function revalidate(caller: Caller): Promise<CredentialValidationResult> {
    const account = await findAccount(caller);
    if (!account) return CredentialValidationResult.INVALID_RESULT;
    return CredentialValidationResult.valid({ caller: account.name, groups: account.groups });
  }

  return {
    // Browsers get the login page, a page's script gets a plain 401, and curl gets the BASIC challenge.
    mechanisms: [
      formAuthentication({
        loginToContinue: {
          loginPage: '/login',
          errorPage: '/login-error',
          useForwardToLogin: false,
          defaultPage: '/members',
        },
        // The sample serves plain http on loopback. Behind HTTPS, drop this option and `cookieSecure` below.
        rememberMe: { cookieSecureOnly: false },
      }),
      openIdAuthentication({
        providerURI: sso.issuer,
        clientId: sso.clientId,
        clientSecret: sso.clientSecret,
        redirectURI: '${baseURL}/callback',
        defaultPage: '/profile',
        tokenAutoRefresh: true,
        logout: { notifyProvider: true, redirectURI: '${baseURL}/?signed-out' },
      }),
      jsonAuthentication(),
      basicAuthentication({ realmName: 'sample', cacheSeconds: 60 }),
      apiKeyAuthentication({ prefix: 'sample' }),
      ...(audience ? [bearerAuthentication({ issuer: sso.issuer, audience })] : []),
    ],
    identityStores: [
      databaseIdentityStore({
        // The second column gives the table's spelling of the name, for MariaDB finds `admin` when asked for `ADMIN`.
        callerQuery: 'select password_hash, name from sample_account where name = ?',
        groupsQuery: 'select group_name from sample_membership where account_name = ? order by group_name',
      }),
      ...(ldap ? [directoryStore(ldap)] : []),
    ],
    // A restart loses the API keys. Give a real application typeOrmCredentialStore().
    credentialStore: inMemoryCredentialStore(),
    // Seals the provider's tokens in Redis, so every node needs the same. Give a real application a random one.
    secrets: [createHmac('sha256', sso.clientSecret).update('sample sessions').digest('hex')],
    session: { cookieSecure: false, ...(client && { store: redisSessionStore({ client }) }) },
    rememberMeIdentityStore: client
      ? redisRememberMeStore({ client, revalidate })
      : inMemoryRememberMeStore({ revalidate }),
  };
}
