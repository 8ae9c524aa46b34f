import { afterAll } from '@jest/globals';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import type { ClientMetadata } from 'oidc-provider';
import { newProvider } from './new-provider.js';

export type OidcProvider = Awaited<ReturnType<typeof startOidcProvider>>;

const servers: Server[] = [];

afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

/**
 * Runs oidc-provider on loopback, with rotating refresh tokens. Its login page takes any name and no password.
 * It answers once `register` has told it where its one client is.
 */
export async function startOidcProvider({ host = '127.0.0.1', accessTokenSeconds = 600 } = {}) {
  const server = createServer().listen(0, '127.0.0.1');
  servers.push(server);
  await once(server, 'listening');
  const issuer = `http://${host}:${(server.address() as AddressInfo).port}`;
  const state = {
    issuer,
    options: { providerURI: issuer, clientId: 'shop', clientSecret: 'a secret: of the shop' },
    /** By name. A change shows in the next token. */
    groups: {} as Record<string, string[]>,
    /** For the next access token. */
    accessTokenSeconds,
    /** The parameters of each request to the token endpoint, and whether it was granted. */
    tokenRequests: [] as Record<string, unknown>[],
    /** The client's status for each logout token. */
    backChannelStatuses: [] as number[],
    refreshes: () => state.tokenRequests.filter((request) => request.grant_type === 'refresh_token'),
    register,
  };

  function register(origin: string, client: Partial<ClientMetadata> = {}) {
    const provider = newProvider(issuer, {
      clients: [
        {
          client_id: state.options.clientId,
          client_secret: state.options.clientSecret,
          grant_types: ['authorization_code', 'refresh_token'],
          redirect_uris: [`${origin}/Callback`],
          post_logout_redirect_uris: [`${origin}/public`],
          ...client,
        },
      ],
      cookies: { keys: ['cookie key'], long: { sameSite: 'lax' } },
      claims: { profile: ['preferred_username', 'groups'], email: ['email'] },
      conformIdTokenClaims: false,
      ttl: {
        AccessToken: () => state.accessTokenSeconds,
        ...Object.fromEntries(
          ['IdToken', 'Interaction', 'Grant', 'RefreshToken', 'Session'].map((kind) => [kind, 86_400]),
        ),
      },
      issueRefreshToken: () => true,
      rotateRefreshToken: true,
      findAccount: (_context, name) => ({
        accountId: name,
        claims: () => ({
          sub: name,
          preferred_username: name,
          email: `${name}@example.test`,
          groups: state.groups[name],
        }),
      }),
      // The default dispatcher calls no loopback address. This calls only the one that the test registered.
      async fetch(url, { method, headers, body, signal } = {}) {
        if (url !== client.backchannel_logout_uri) throw new Error('Not the registered back channel.');
        const response = await fetch(url, { method, headers, body, signal });
        state.backChannelStatuses.push(response.status);
        return response;
      },
      features: {
        devInteractions: { enabled: false },
        backchannelLogout: { enabled: true },
        rpInitiatedLogout: {
          logoutSource(context, form) {
            context.body = `<!doctype html>${form}<button form="op.logoutForm" name="logout" value="yes">Confirm</button>`;
          },
          postLogoutSuccessSource(context) {
            context.body = 'Signed out';
          },
        },
      },
    });
    const record = (granted: boolean) => (context) => state.tokenRequests.push({ ...context.oidc.body, granted });
    provider.on('grant.success', record(true)).on('grant.error', record(false));

    provider.use(async (context, next) => {
      if (!context.path.startsWith('/interaction/')) return next();
      const { params } = await provider.interactionDetails(context.req, context.res);
      if (context.method === 'GET') {
        context.body = '<!doctype html><form method="post"><input name="login"><button>Log in</button></form>';
        return;
      }
      const accountId = new URLSearchParams(await text(context.req)).get('login')!;
      const grant = new provider.Grant({ accountId, clientId: state.options.clientId });
      grant.addOIDCScope(params.scope as string);
      const result = { login: { accountId }, consent: { grantId: await grant.save() } };
      context.status = 303;
      context.redirect(await provider.interactionResult(context.req, context.res, result));
    });
    const serve = provider.callback();
    server.on('request', (request, response) => void serve(request, response));
  }

  return state;
}
