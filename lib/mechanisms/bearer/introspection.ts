import * as client from 'openid-client';
import type { JsonObject } from '../../base/json.js';
import { OutageError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import { clientSecretBasic } from '../provider/client-secret-basic.js';
import { type Provider, TokenRefusal } from '../provider/provider.js';
import { providerOutage } from '../provider/provider-fetch.js';
import type { IntrospectionSettings } from './bearer-options.js';
import { ForeignToken } from './foreign-token.js';
import { saysAccessToken } from './token-kind.js';

const SKEW_SECONDS = 60;
const TOKEN_ERRORS = ['invalid_token', 'unsupported_token_type'];

// The library's error is not passed on: it holds the provider's answer, which may repeat the token.
function failure(endpoint: string, error: unknown): Error {
  const { cause, status, error: code } = error as { cause?: unknown; status?: unknown; error?: unknown };
  const outage = [error, cause].find((link) => link instanceof OutageError);
  if (outage) return outage;
  if (status === 400 && typeof code === 'string' && TOKEN_ERRORS.includes(code))
    return new ForeignToken(`the provider answered ${quote(code)}`);
  const refusedWith = cause instanceof Response ? cause.status : status;
  return providerOutage(
    endpoint,
    typeof refusedWith === 'number' && refusedWith !== 200
      ? `refused to introspect, with status ${refusedWith}. Check introspection.clientId, clientSecret and clientAuthMethod`
      : 'sent no valid introspection response',
  );
}

async function ask(provider: Provider, settings: IntrospectionSettings, token: string): Promise<JsonObject> {
  const { issuer, introspection_endpoint: endpoint } = await provider.metadata();
  if (!endpoint) throw providerOutage(issuer, 'publishes no introspection_endpoint. Give introspection.endpoint');
  const method = settings.clientAuthMethod === 'client_secret_post' ? client.ClientSecretPost : clientSecretBasic;
  const server = { issuer, introspection_endpoint: endpoint };
  const configuration = new client.Configuration(server, settings.clientId, {}, method(settings.clientSecret));
  // The provider's fetch has its own timeout and its own rule on plain http.
  // oxlint-disable-next-line typescript/no-deprecated
  client.allowInsecureRequests(configuration);
  configuration[client.customFetch] = (url, { method, headers, body }): Promise<Response> =>
    provider.fetch(url, { method, headers, body: body as URLSearchParams });
  try {
    return await client.tokenIntrospection(configuration, token, { token_type_hint: 'access_token' });
  } catch (error) {
    throw failure(endpoint, error);
  }
}

/** What the provider says of a token that is active now (RFC 7662 §2.2). @throws TokenRefusal */
export async function introspect(
  provider: Provider,
  settings: IntrospectionSettings,
  token: string,
): Promise<JsonObject> {
  const answer = await ask(provider, settings, token);
  if (answer.active !== true) throw new ForeignToken('the provider says that it is not active');
  const now = Date.now() / 1000;
  const { exp = now, nbf = now } = answer;
  if (typeof exp !== 'number' || exp <= now - SKEW_SECONDS) throw new TokenRefusal('the token has expired ("exp")');
  if (typeof nbf !== 'number' || nbf > now + SKEW_SECONDS) throw new TokenRefusal('the token is not valid yet ("nbf")');
  // The hint binds nobody (RFC 7662 §2.1), and a refresh token is active too.
  if (answer.aud === undefined && !saysAccessToken(answer))
    throw new TokenRefusal('it may be a refresh token: the provider gives neither "aud" nor an access "token_type"');
  return answer;
}
