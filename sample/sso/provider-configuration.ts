import { createPrivateKey, generateKeyPairSync, randomBytes } from 'node:crypto';
import type { Account, Configuration, Grant, KoaContextWithOIDC } from 'oidc-provider';
import { DEMO_PEOPLE } from './demo-people.js';
import { logoutPage, messagePage } from './provider-pages.js';
import type { SsoSettings } from './sso-settings.js';

const HOUR = 3600;

function findAccount(_context: KoaContextWithOIDC, subject: string): Account | undefined {
  const person = DEMO_PEOPLE.find((each) => each.subject === subject);
  if (!person) return undefined;
  const { name, fullName, groups } = person;
  const profile = { name: fullName, preferred_username: name, groups };
  return {
    accountId: subject,
    claims: () => ({ sub: subject, ...profile, email: `${name}@example.test`, email_verified: true }),
  };
}

/** A company's own application needs no consent page. */
async function loadExistingGrant({ oidc: { provider, client, session } }: KoaContextWithOIDC): Promise<Grant> {
  if (!client || !session?.accountId) throw new Error('A grant needs a client and an account.');
  const id = session.grantIdFor(client.clientId);
  const existing = id ? await provider.Grant.find(id) : undefined;
  if (existing) return existing;
  const grant = new provider.Grant({ clientId: client.clientId, accountId: session.accountId });
  grant.addOIDCScope('openid profile email');
  await grant.save();
  return grant;
}

/** oidc-provider with one client, the sample at `sampleUrl`. With an `audience`, that client can get API tokens. */
export function providerConfiguration(
  { clientId, clientSecret }: SsoSettings,
  sampleUrl: string,
  audience: string | undefined,
): Configuration {
  const origins = [sampleUrl, sampleUrl.replace('127.0.0.1', 'localhost')];
  // By way of text: Node 20 deadlocks if it collects garbage while it exports a key that it has just generated.
  const privateKey = createPrivateKey(
    generateKeyPairSync('rsa', {
      modulusLength: 2048,
      publicKeyEncoding: { type: 'spki', format: 'pem' },
      privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    }).privateKey,
  );
  return {
    clients: [
      {
        client_id: clientId,
        client_secret: clientSecret,
        grant_types: ['authorization_code', 'refresh_token', 'client_credentials'],
        redirect_uris: origins.map((origin) => `${origin}/callback`),
        post_logout_redirect_uris: origins.map((origin) => `${origin}/?signed-out`),
      },
    ],
    jwks: { keys: [privateKey.export({ format: 'jwk' })] },
    cookies: { keys: [randomBytes(32).toString('hex')], long: { httpOnly: true, sameSite: 'lax' } },
    claims: { profile: ['name', 'preferred_username', 'groups'], email: ['email', 'email_verified'] },
    conformIdTokenClaims: false,
    ttl: {
      AccessToken: HOUR,
      ClientCredentials: HOUR,
      IdToken: HOUR,
      Interaction: HOUR,
      Grant: 12 * HOUR,
      RefreshToken: 12 * HOUR,
      Session: 12 * HOUR,
    },
    findAccount,
    loadExistingGrant,
    issueRefreshToken: () => true,
    clientBasedCORS: () => false,
    renderError(context, { error, error_description }): void {
      context.type = 'html';
      context.body = messagePage('That did not work', error_description ?? error);
    },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        defaultResource: ({ oidc }) => (audience && oidc.route === 'token' ? `${sampleUrl}/api` : []),
        getResourceServerInfo: () => ({ scope: '', audience, accessTokenFormat: 'jwt' }),
      },
      rpInitiatedLogout: {
        logoutSource(context, form): void {
          context.body = logoutPage(form);
        },
        postLogoutSuccessSource(context): void {
          context.body = messagePage('Signed out', 'You can close this page.');
        },
      },
    },
  };
}
