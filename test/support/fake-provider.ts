import { createHash, type KeyObject, randomUUID } from 'node:crypto';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll } from '@jest/globals';
import { CompactSign, jwtVerify } from 'jose';
import { newKeyPair } from './key-pair.js';

export { beginLogin, finishLogin, logIn, visitProvider } from './provider-login.js';

export type Json = Record<string, any>;
const ENDPOINTS = ['discovery', 'jwks', 'authorize', 'token', 'userinfo', 'logout', 'introspect'] as const;
export type Endpoint = (typeof ENDPOINTS)[number];

interface Received {
  endpoint: Endpoint;
  url: string;
  headers: IncomingHttpHeaders;
  /** The query and the form together. */
  params: Record<string, string>;
}

interface Answer {
  status?: number;
  headers?: Record<string, string>;
  /** An object is sent as JSON. */
  body?: string | Json;
}

interface SigningKey {
  kid: string;
  alg: string;
  privateKey: KeyObject;
  publicKey: KeyObject;
  jwk: Json;
}

/** Members to lay over an object, where `undefined` removes one; or a function of the object that gives them. */
type Patch = Json | ((value: Json) => Json);
/** `down` drops the connection, `slow` never answers, `oversized` pads the answer by 8 MB, `error` is a 500. */
export type Fault = 'down' | 'slow' | 'oversized' | 'error';

/** What the provider does differently from the textbook. It may be changed at any time. */
export interface Script {
  discovery?: Patch;
  jwks?: Patch;
  /** The parameters that go back to the redirect URI. */
  callback?: Patch;
  idClaims?: Patch;
  idHeader?: Patch;
  /** Makes the ID token, in place of the usual signing. */
  idToken?: (claims: Json) => string | Promise<string>;
  /** Makes the access token, which is otherwise opaque. The claims are those of a usual JWT access token. */
  accessToken?: (claims: Json) => string | Promise<string>;
  /** The token endpoint's answer. */
  tokens?: Patch;
  userinfo?: Patch;
  /** The parameters that go back to the post-logout redirect URI. */
  logout?: Patch;
  introspect?: Patch;
  /** Runs first, and may wait. What it returns replaces the endpoint's answer. */
  before?: Partial<Record<Endpoint, (request: Received) => Answer | void | Promise<Answer | void>>>;
  faults?: Partial<Record<Endpoint | 'all', Fault>>;
}

const patched = (value: Json, patch?: Patch): Json =>
  JSON.parse(JSON.stringify({ ...value, ...(typeof patch === 'function' ? patch(value) : patch) }));
const sha256 = (text: string) => createHash('sha256').update(text).digest();
const refusal = (error: string, status = 400): Answer => ({ status, body: { error } });
const escaped = (text: string) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
export const epoch = () => Math.floor(Date.now() / 1000);

export function newKey(alg: 'RS256' | 'PS256' | 'ES256' = 'RS256', kid: string = randomUUID()): SigningKey {
  const pair = newKeyPair(alg === 'ES256' ? 'ec' : 'rsa');
  return { kid, alg, ...pair, jwk: { ...pair.publicKey.export({ format: 'jwk' }), kid, alg, use: 'sig' } };
}

function redirect(uri: string, params: Json): Answer {
  const query = new URLSearchParams(params).toString();
  return { status: 303, headers: { location: query ? `${uri}${uri.includes('?') ? '&' : '?'}${query}` : uri } };
}

const servers = new Set<Server>();
const stop = (server: Server) => new Promise((resolve) => server.close(resolve).closeAllConnections());
afterAll(() => Promise.all([...servers].map(stop)));

// RSA keys are slow to make, so the providers of one test file start with the same one.
let firstKey: SigningKey | undefined;

/** An OpenID provider on loopback that approves every login at once, and misbehaves as its `script` says. */
export class FakeProvider {
  url = '';
  issuer = '';
  clientId = 'the-client';
  clientSecret = 'the-client-secret-of-at-least-32-bytes';
  /** Checks `private_key_jwt`. */
  clientKey?: KeyObject;
  /** Who logs in: the claims of the ID token and of UserInfo. */
  user: Json = { sub: 'subject-1', preferred_username: 'reza', groups: ['foo', 'bar'] };
  /** The published keys. The first one signs. */
  keys = [(firstKey ??= newKey())];
  /** Of both tokens, in seconds. */
  lifetime = 3600;
  script: Script = {};
  readonly requests: Received[] = [];
  /** Every answer of the token endpoint that had tokens. */
  readonly issued: Json[] = [];
  /** By code or token: the authorization request's parameters, `sid` and `user`. Codes and refresh tokens work once. */
  readonly grants = {
    code: new Map<string, Json>(),
    refresh: new Map<string, Json>(),
    access: new Map<string, Json>(),
  };
  readonly #server = createServer((request, response) => {
    void this.#answer(request)
      .catch((error): Answer => ({ status: 500, body: String(error) }))
      .then((answer) => {
        if (answer === 'down') response.destroy();
        if (typeof answer === 'string') return;
        const { status = 200, headers, body = '' } = answer;
        const isText = typeof body === 'string';
        response.writeHead(status, { 'content-type': isText ? 'text/html' : 'application/json', ...headers });
        response.end(isText ? body : JSON.stringify(body));
      });
  });

  /** `path` is the issuer's. The provider is closed after the test file, if not before. */
  static async start(script: Script = {}, path = '') {
    const provider = new FakeProvider();
    const server = provider.#server;
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    servers.add(server);
    provider.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    provider.issuer = provider.url + path;
    provider.script = script;
    return provider;
  }

  async close() {
    if (servers.delete(this.#server)) await stop(this.#server);
  }

  /** The options that `openIdAuthentication` needs. */
  get client() {
    return { providerURI: this.issuer, clientId: this.clientId, clientSecret: this.clientSecret };
  }

  received(endpoint: Endpoint) {
    return this.requests.filter((request) => request.endpoint === endpoint);
  }

  rotateKey({ keepOld = false, key = newKey() } = {}) {
    this.keys = keepOld ? [key, ...this.keys] : [key];
    return key;
  }

  /** Signs exactly these claims. With `alg: 'none'` there is no signature; a `secret` signs with HS256. */
  async sign(claims: Json, options: { header?: Patch; key?: SigningKey; secret?: string | Uint8Array } = {}) {
    const { key = this.keys[0]!, secret } = options;
    const header = patched({ alg: secret ? 'HS256' : key.alg, kid: key.kid }, options.header) as { alg: string };
    const payload = Buffer.from(JSON.stringify(claims));
    if (header.alg === 'none')
      return `${Buffer.from(JSON.stringify(header)).toString('base64url')}.${payload.toString('base64url')}.`;
    return new CompactSign(payload).setProtectedHeader(header).sign(secret ? Buffer.from(secret) : key.privateKey);
  }

  /** The issuer, the times, the user and the client as audience, with `patch` over them. */
  claims(patch?: Patch) {
    return patched(
      { iss: this.issuer, aud: this.clientId, iat: epoch(), exp: epoch() + this.lifetime, ...this.user },
      patch,
    );
  }

  /** The claims of a back-channel logout token for the user. */
  logoutClaims(patch?: Patch) {
    const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
    const { iss, aud, iat, sub } = this.claims();
    return patched({ iss, aud, iat, sub, exp: iat + 120, jti: randomUUID(), events }, patch);
  }

  async #answer(incoming: IncomingMessage): Promise<Answer | 'down' | 'slow'> {
    const { pathname, searchParams } = new URL(incoming.url!, this.url);
    const name = pathname.endsWith('/.well-known/openid-configuration') ? 'discovery' : pathname.split('/').at(-1);
    const endpoint = ENDPOINTS.find((candidate) => candidate === name);
    if (!endpoint) return { status: 404 };
    const form = new URLSearchParams(Buffer.concat(await incoming.toArray()).toString());
    const params = Object.fromEntries([...searchParams, ...form]);
    const request = { endpoint, url: incoming.url!, headers: incoming.headers, params };
    this.requests.push(request);
    const fault = this.script.faults?.[endpoint] ?? this.script.faults?.all;
    if (fault === 'down' || fault === 'slow') return fault;
    if (fault === 'error') return refusal('server_error', 500);
    const answer = (await this.script.before?.[endpoint]?.(request)) ?? (await this[endpoint](request));
    if (fault !== 'oversized' || typeof answer.body !== 'object') return answer;
    return { ...answer, body: { ...answer.body, padding: 'x'.repeat(8 << 20) } };
  }

  protected discovery(): Answer {
    const document = {
      issuer: this.issuer,
      authorization_endpoint: `${this.url}/authorize`,
      token_endpoint: `${this.url}/token`,
      userinfo_endpoint: `${this.url}/userinfo`,
      end_session_endpoint: `${this.url}/logout`,
      introspection_endpoint: `${this.url}/introspect`,
      jwks_uri: `${this.url}/jwks`,
      response_types_supported: ['code'],
      subject_types_supported: ['public'],
      id_token_signing_alg_values_supported: ['RS256'],
      token_endpoint_auth_methods_supported: ['client_secret_post', 'client_secret_basic', 'private_key_jwt'],
    };
    return { body: patched(document, this.script.discovery) };
  }

  protected jwks(): Answer {
    return { body: patched({ keys: this.keys.map((key) => key.jwk) }, this.script.jwks) };
  }

  protected authorize({ params }: Received): Answer {
    if (params.client_id !== this.clientId || !params.redirect_uri) return refusal('invalid_request');
    const code = `code-${randomUUID()}`;
    this.grants.code.set(code, { ...params, sid: randomUUID(), user: this.user });
    const result = patched({ code, state: params.state }, this.script.callback);
    if (params.response_mode !== 'form_post') return redirect(params.redirect_uri, result);
    const fields = Object.entries(result).map(
      ([key, value]) => `<input type="hidden" name="${key}" value="${escaped(value)}">`,
    );
    return {
      body: `<body onload="document.forms[0].submit()"><form method="post" action="${escaped(params.redirect_uri)}">${fields.join('')}</form>`,
    };
  }

  async #isClient({ params, headers }: Received) {
    if (params.client_assertion) {
      const checks = { issuer: this.clientId, subject: this.clientId };
      return jwtVerify(params.client_assertion, this.clientKey!, checks).then(Boolean, () => false);
    }
    const [id, secret] = headers.authorization?.startsWith('Basic ')
      ? atob(headers.authorization.slice(6))
          .split(':')
          .map((part) => decodeURIComponent(part.replaceAll('+', ' ')))
      : [params.client_id, params.client_secret];
    return id === this.clientId && secret === this.clientSecret;
  }

  protected async token(request: Received): Promise<Answer> {
    if (!(await this.#isClient(request))) return refusal('invalid_client', 401);
    const { grant_type, code, refresh_token, code_verifier = '', redirect_uri } = request.params;
    const isRefresh = grant_type === 'refresh_token';
    const [grants, key] = isRefresh ? [this.grants.refresh, refresh_token!] : [this.grants.code, code!];
    const grant = grants.get(key);
    if (!grant) return refusal('invalid_grant');
    grants.delete(key);
    const isProven = sha256(code_verifier).toString('base64url') === grant.code_challenge;
    if (!isRefresh && (!isProven || redirect_uri !== grant.redirect_uri)) return refusal('invalid_grant');

    // A refresh tells what is true of the user now.
    const user = grant.user.sub === this.user.sub ? this.user : grant.user;
    const { script } = this;
    const common = { iss: this.issuer, iat: epoch(), exp: epoch() + this.lifetime, ...user };
    const access = { ...common, aud: 'api', client_id: this.clientId, scope: grant.scope, jti: randomUUID() };
    const access_token = (await script.accessToken?.(access)) ?? `access-${randomUUID()}`;
    const at_hash = sha256(access_token).subarray(0, 16).toString('base64url');
    const nonce = isRefresh ? undefined : grant.nonce;
    const claims = patched({ ...common, aud: this.clientId, sid: grant.sid, nonce, at_hash }, script.idClaims);
    const id_token = await (script.idToken?.(claims) ?? this.sign(claims, { header: script.idHeader }));
    const usual = { token_type: 'Bearer', expires_in: this.lifetime, scope: grant.scope, access_token, id_token };
    const body = patched({ ...usual, refresh_token: `refresh-${randomUUID()}` }, script.tokens);
    this.grants.access.set(body.access_token, { ...grant, user, claims: access });
    if (body.refresh_token ?? isRefresh) this.grants.refresh.set(body.refresh_token ?? key, grant);
    this.issued.push(body);
    return { body };
  }

  protected userinfo({ headers }: Received): Answer {
    const grant = this.grants.access.get(headers.authorization?.replace(/^Bearer /i, '') ?? '');
    return grant ? { body: patched(grant.user, this.script.userinfo) } : refusal('invalid_token', 401);
  }

  protected logout({ params }: Received): Answer {
    const uri = params.post_logout_redirect_uri;
    return uri ? redirect(uri, patched({ state: params.state }, this.script.logout)) : { body: 'Logged out' };
  }

  protected async introspect(request: Received): Promise<Answer> {
    if (!(await this.#isClient(request))) return refusal('invalid_client', 401);
    const claims = this.grants.access.get(request.params.token!)?.claims;
    return { body: patched(claims ? { active: true, ...claims } : { active: false }, this.script.introspect) };
  }
}
