import * as client from 'openid-client';
import { OutageError } from '../../errors/security-error.js';
import type { JsonObject } from '../../openid-context/openid-login.js';
import type { Provider, ProviderMetadata, TokenChecks } from '../provider/provider.js';
import { ASYMMETRIC_ALGORITHMS } from '../provider/signature-algorithms.js';
import { clientKey, type ClientRegistration, type SigningKey } from './client-registration.js';
import type { OpenIdSettings } from './openid-schema.js';
import { providerFailure } from './provider-failure.js';

/** A token endpoint's answer. Nothing in it is verified yet. */
export interface TokenResponse {
  readonly accessToken: string;
  readonly identityToken: string | undefined;
  readonly refreshToken: string | undefined;
  readonly expiresIn: number | undefined;
  readonly scope: string | undefined;
}

/** Gives `undefined` for a response that is not a JSON object, which openid-client then reports. */
async function bodyOf(response: Response): Promise<Record<string, unknown> | undefined> {
  const body: unknown = await response
    .clone()
    .json()
    .catch(() => undefined);
  return typeof body === 'object' && body !== null ? (body as Record<string, unknown>) : undefined;
}

/** A token request's secrets as they travel, which is how a provider would repeat them. */
function secretsIn({ headers, body }: client.CustomFetchOptions): string[] {
  const form = body instanceof URLSearchParams ? body.toString() : '';
  const fields = form.match(/(?<=(?:^|&)(?:code|code_verifier|refresh_token|client_secret|client_assertion)=)[^&]+/g);
  return [...(fields ?? []), ...(headers.authorization?.split(' ').slice(1) ?? [])];
}

/** This application as one provider's client: the calls that openid-client makes for it. */
export class ProviderClient {
  /** Tells this provider and client from any other that the options' functions may name. */
  readonly id: string;
  readonly clientId: string;

  constructor(
    readonly provider: Provider,
    private readonly registration: ClientRegistration,
    private readonly method: OpenIdSettings['tokenEndpointAuthMethod'],
    private readonly signingKey: SigningKey | undefined,
  ) {
    const { discoveryURI = '', overrides } = registration.provider;
    this.clientId = registration.clientId;
    this.id = clientKey(overrides.issuer ?? discoveryURI, this.clientId);
  }

  /** What an ID token or a logout token may be signed with. Only the application can allow an HMAC. */
  async signatureChecks(): Promise<TokenChecks> {
    const chosen = this.registration.provider.overrides.id_token_signing_alg_values_supported as string[] | undefined;
    if (chosen) return { algorithms: chosen, secret: this.registration.clientSecret || undefined };
    const offered = (await this.provider.metadata()).id_token_signing_alg_values_supported;
    return {
      algorithms: Array.isArray(offered) ? ASYMMETRIC_ALGORITHMS.filter((name) => offered.includes(name)) : ['RS256'],
    };
  }

  async authorizationUrl(parameters: Record<string, string>): Promise<string> {
    return client.buildAuthorizationUrl(await this.configuration('authorization_endpoint'), parameters).href;
  }

  async endSessionUrl(parameters: Record<string, string>): Promise<string | undefined> {
    if (!(await this.provider.metadata()).end_session_endpoint) return undefined;
    return client.buildEndSessionUrl(await this.configuration('end_session_endpoint'), parameters).href;
  }

  async grant(
    type: 'authorization_code' | 'refresh_token',
    parameters: Record<string, string>,
  ): Promise<TokenResponse> {
    const configuration = await this.configuration('token_endpoint');
    let identityToken: unknown;
    let sent: string[] = [];
    // The ID token is set aside for our own checks. The library's know one spelling of the issuer, and no tenants.
    configuration[client.customFetch] = async (url, init): Promise<Response> => {
      sent = secretsIn(init);
      const response = await this.provider.fetch(url, init as RequestInit);
      const body = response.status === 200 ? await bodyOf(response) : undefined;
      identityToken = body?.id_token;
      return body
        ? Response.json(
            Object.fromEntries(Object.entries(body).filter(([name, value]) => name !== 'id_token' && value !== null)),
          )
        : response;
    };
    try {
      const tokens = await client.genericGrantRequest(configuration, type, parameters);
      return {
        accessToken: tokens.access_token,
        identityToken: typeof identityToken === 'string' ? identityToken : undefined,
        refreshToken: tokens.refresh_token,
        expiresIn: tokens.expires_in,
        scope: tokens.scope,
      };
    } catch (error) {
      throw providerFailure('token endpoint', error, [
        ...sent,
        parameters.code,
        parameters.refresh_token,
        this.registration.clientSecret,
      ]);
    }
  }

  /** Gives `undefined` if the provider has no such endpoint. An answer about another subject is refused. */
  async userInfo(accessToken: string, subject: string): Promise<JsonObject | undefined> {
    if (!(await this.provider.metadata()).userinfo_endpoint) return undefined;
    try {
      return await client.fetchUserInfo(await this.configuration('userinfo_endpoint'), accessToken, subject);
    } catch (error) {
      throw providerFailure('UserInfo endpoint (which useUserInfo: false skips)', error, [accessToken]);
    }
  }

  private async configuration(endpoint: string): Promise<client.Configuration> {
    const metadata = await this.provider.metadata();
    if (typeof metadata[endpoint] !== 'string') {
      throw new OutageError('PROVIDER_UNAVAILABLE', `The provider names no ${endpoint}. Give it in providerMetadata`);
    }
    const configuration = new client.Configuration(
      metadata as client.ServerMetadata,
      this.clientId,
      undefined,
      this.authentication(metadata),
    );
    configuration[client.customFetch] = (url, init): Promise<Response> => this.provider.fetch(url, init as RequestInit);
    // The provider's own fetch has the timeout, and has already refused plain http where it is not allowed.
    configuration.timeout = 0;
    // oxlint-disable-next-line typescript/no-deprecated -- marked so only to stand out
    client.allowInsecureRequests(configuration);
    return configuration;
  }

  private authentication(metadata: ProviderMetadata): client.ClientAuth {
    const { method, signingKey, registration } = this;
    if (method === 'none') return client.None();
    if (signingKey && (method ?? 'private_key_jwt') === 'private_key_jwt')
      return client.PrivateKeyJwt(signingKey as client.PrivateKey);
    const offered = metadata.token_endpoint_auth_methods_supported;
    const offersOnlyBasic =
      Array.isArray(offered) && offered.includes('client_secret_basic') && !offered.includes('client_secret_post');
    const usesBasic = method === undefined ? offersOnlyBasic : method === 'client_secret_basic';
    return (usesBasic ? client.ClientSecretBasic : client.ClientSecretPost)(registration.clientSecret);
  }
}
