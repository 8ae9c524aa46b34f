import * as client from 'openid-client';
import type { JsonObject } from '../../base/json.js';
import { OutageError } from '../../base/security-error.js';
import { clientSecretBasic } from '../provider/client-secret-basic.js';
import type { Provider, ProviderMetadata, TokenChecks } from '../provider/provider.js';
import { ASYMMETRIC_ALGORITHMS } from '../provider/signature-algorithms.js';
import { clientKey, type ClientRegistration } from './client-registration.js';
import type { OpenIdSettings } from './openid-schema.js';
import { providerFailure, TOKEN_ENDPOINT, USERINFO_ENDPOINT } from './provider-failure.js';
import { isSigned, type UserInfoSubject, verifyUserInfo } from './signed-user-info.js';
import type { SigningKey } from './signing-key.js';
import { tidyTokenResponse } from './token-response.js';

/** Many servers take no request line of more than 8 KB. */
const MAX_URL_LENGTH = 8000;

/** A token endpoint's answer. Nothing in it is verified yet. */
export interface TokenResponse {
  readonly accessToken: string;
  readonly identityToken: string | undefined;
  readonly refreshToken: string | undefined;
  readonly expiresIn: number | undefined;
  readonly scope: string | undefined;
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
    const url = client.buildEndSessionUrl(await this.configuration('end_session_endpoint'), parameters);
    if (url.href.length > MAX_URL_LENGTH) url.searchParams.delete('id_token_hint');
    return url.href;
  }

  async grant(
    type: 'authorization_code' | 'refresh_token',
    parameters: Record<string, string>,
  ): Promise<TokenResponse> {
    const configuration = await this.configuration('token_endpoint');
    let identityToken: string | undefined;
    let sent: string[] = [];
    configuration[client.customFetch] = async (url, init): Promise<Response> => {
      sent = secretsIn(init);
      const tidied = await tidyTokenResponse(await this.provider.fetch(url, init as RequestInit));
      identityToken = tidied.identityToken;
      return tidied.response;
    };
    try {
      const tokens = await client.genericGrantRequest(configuration, type, parameters);
      return {
        accessToken: tokens.access_token,
        identityToken,
        refreshToken: tokens.refresh_token,
        expiresIn: tokens.expires_in,
        scope: tokens.scope,
      };
    } catch (error) {
      throw providerFailure(TOKEN_ENDPOINT, error, [
        ...sent,
        parameters.code,
        parameters.refresh_token,
        this.registration.clientSecret,
      ]);
    }
  }

  /** Gives `undefined` if the provider has no such endpoint. An answer about another subject is refused. */
  async userInfo(accessToken: string, login: UserInfoSubject): Promise<JsonObject | undefined> {
    if (!(await this.provider.metadata()).userinfo_endpoint) return undefined;
    const configuration = await this.configuration('userinfo_endpoint');
    configuration[client.customFetch] = async (url, init): Promise<Response> => {
      const response = await this.provider.fetch(url, init as RequestInit);
      if (!isSigned(response)) return response;
      return Response.json(
        await verifyUserInfo(this, (await response.text()).trim(), await this.userInfoChecks(), login),
      );
    };
    try {
      return await client.fetchUserInfo(configuration, accessToken, login.subject);
    } catch (error) {
      throw providerFailure(USERINFO_ENDPOINT, error, [accessToken]);
    }
  }

  /** An ID token's, and what the provider offers for UserInfo. That answer comes straight from it, so an HMAC will do. */
  private async userInfoChecks(): Promise<TokenChecks> {
    const offered = [(await this.provider.metadata()).userinfo_signing_alg_values_supported].flat();
    return {
      algorithms: [...(await this.signatureChecks()).algorithms, ...offered.filter((name) => typeof name === 'string')],
      secret: this.registration.clientSecret || undefined,
    };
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
      return client.PrivateKeyJwt(signingKey as client.PrivateKey, {
        [client.modifyAssertion](header, claims): void {
          Object.assign(header, signingKey.thumbprint);
          if (signingKey.audience === 'tokenEndpoint') claims.aud = metadata.token_endpoint;
        },
      });
    const offered = metadata.token_endpoint_auth_methods_supported;
    const offersOnlyBasic =
      Array.isArray(offered) && offered.includes('client_secret_basic') && !offered.includes('client_secret_post');
    const usesBasic = method === undefined ? offersOnlyBasic : method === 'client_secret_basic';
    return (usesBasic ? clientSecretBasic : client.ClientSecretPost)(registration.clientSecret);
  }
}
