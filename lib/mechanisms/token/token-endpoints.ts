import type { JsonObject } from '../../base/json.js';
import type { TokenPair } from '../../context/tokens.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Credential } from '../../identity-stores/credentials/credential.js';
import { UsernamePasswordCredential } from '../../identity-stores/credentials/username-password-credential.js';
import type { EndpointCall } from '../contract/endpoint-call.js';
import { EndpointError } from '../contract/endpoint-error.js';
import type { Endpoint } from '../contract/endpoint.js';
import type { TokenPairs } from './token-pairs.js';
import { GRANT_SCHEMA, PAIR_SCHEMA, ERROR_SCHEMA, REVOCATION_SCHEMA, KEY_SET_SCHEMA } from './token-schemas.js';

export const TOKEN_PATH = '/token';
/** A JWT grows with its caller's groups. */
const MAX_TOKEN_LENGTH = 65_536;

const ERRORS: Readonly<Record<number, string | undefined>> = { 429: 'slow_down', 503: 'temporarily_unavailable' };

/** The credentials that came as a password grant. Only their logins get tokens. */
export const grants = new WeakSet<Credential>();

function oauthError(error: string, description?: string): EndpointError {
  const details = { error, error_description: description };
  return new EndpointError(400, error.toUpperCase(), 'The token request was refused', { details });
}

/** RFC 6749 §5.2. A suspended login's error has its OAuth form already. */
function describeError(error: EndpointError): object {
  const { statusCode: _status, code: _code, message, ...details } = error.getResponse() as JsonObject;
  if ('error' in details) return details;
  const status = error.getStatus();
  return { error: ERRORS[status] ?? (status < 500 ? 'invalid_request' : 'server_error'), error_description: message };
}

async function passwordGrant(call: EndpointCall): Promise<Caller> {
  const credential = new UsernamePasswordCredential(call.field('username'), call.field('password'));
  grants.add(credential);
  try {
    return await call.authenticate({ credential });
  } catch (error) {
    const status = error instanceof EndpointError ? error.getStatus() : undefined;
    if (status !== 401 && status !== 403) throw error;
    throw oauthError('invalid_grant', status === 403 ? (error as EndpointError).code : undefined);
  }
}

async function refreshGrant(call: EndpointCall, pairs: TokenPairs): Promise<TokenPair> {
  const outcome = await pairs.refresh(call.exchange.application, call.field('refresh_token', MAX_TOKEN_LENGTH));
  if (typeof outcome !== 'string') return outcome;
  call.exchange.reportFailure(outcome);
  throw oauthError('invalid_grant');
}

/** There are no registered clients, so `client_id`, `client_secret`, `scope` and a client's Basic header are not read. */
export function tokenEndpoints(pairs: TokenPairs, publishesKeys: boolean): Endpoint[] {
  const post = { method: 'POST', caller: 'ignored', jsonOnly: true, describeError } as const;
  const token: Endpoint = {
    ...post,
    path: TOKEN_PATH,
    openApi: {
      summary: 'Log in, or refresh the tokens',
      request: GRANT_SCHEMA,
      response: PAIR_SCHEMA,
      error: ERROR_SCHEMA,
    },
    handle(call) {
      const type = call.field('grant_type');
      call.response.setHeader('Pragma', 'no-cache');
      if (type === 'password') return passwordGrant(call);
      if (type === 'refresh_token') return refreshGrant(call, pairs);
      throw oauthError('unsupported_grant_type');
    },
  };
  const revoke: Endpoint = {
    ...post,
    path: `${TOKEN_PATH}/revoke`,
    openApi: {
      summary: "End a token's login",
      request: REVOCATION_SCHEMA,
      response: { type: 'object' },
      error: ERROR_SCHEMA,
    },
    // RFC 7009 §2.2: 200, whether or not the token was good.
    handle: (call) => pairs.revoke(call.exchange.application, call.field('token', MAX_TOKEN_LENGTH)).then(() => ({})),
  };
  const keys: Endpoint = {
    method: 'GET',
    path: '/jwks.json',
    caller: 'ignored',
    jsonOnly: true,
    openApi: { summary: 'The keys that access tokens are signed with', response: KEY_SET_SCHEMA },
    handle: () => ({ keys: pairs.jwt?.keys }),
  };
  return publishesKeys ? [token, revoke, keys] : [token, revoke];
}
