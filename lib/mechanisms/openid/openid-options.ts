import type { JsonWebKey, KeyObject, webcrypto } from 'node:crypto';
import type { MechanismOptions } from '../../base/options/mechanism-options.js';
import type { DisplayType } from '../../context/openid/display-type.js';
import type { PromptType } from '../../context/openid/prompt-type.js';
import type { RequestOption } from '../contract/request-option.js';
import type { RememberMeOptions } from '../interceptors/remember-me/remember-me-options.js';
import type { ClaimsDefinition } from '../provider/claims-definition.js';
import type { ProviderOptions } from '../provider/provider-options.js';

/** Values that replace those of discovery. A list may also be one string, separated by commas. */
export interface OpenIdProviderMetadata {
  /** Default: discovery's `authorization_endpoint`. */
  authorizationEndpoint?: RequestOption<string>;
  /** Default: discovery's `token_endpoint`. */
  tokenEndpoint?: RequestOption<string>;
  /** Default: discovery's `userinfo_endpoint`. */
  userinfoEndpoint?: RequestOption<string>;
  /** Default: discovery's `end_session_endpoint`. */
  endSessionEndpoint?: RequestOption<string>;
  /** Default: discovery's `jwks_uri`. */
  jwksURI?: RequestOption<string>;
  /** The issuer to expect, where it is not `providerURI`. Default: discovery's `issuer`. */
  issuer?: RequestOption<string>;
  /** Only shown by `getProviderMetadata()`. Default: discovery's, else `public`. */
  subjectTypeSupported?: RequestOption<string | readonly string[]>;
  /** Default: discovery's asymmetric ones, else `RS256`. An HMAC counts only if it is listed here. */
  idTokenSigningAlgorithmsSupported?: RequestOption<string | readonly string[]>;
  /** Only shown by `getProviderMetadata()`. Default: discovery's, else `code,id_token,token id_token`. */
  responseTypeSupported?: RequestOption<string | readonly string[]>;
}

/** How a login at a provider ends. */
export interface LogoutDefinition {
  /** Whether `logout()` sends the browser to the provider's end-session endpoint. Default: false. */
  notifyProvider?: RequestOption<boolean>;
  /** Where the browser goes after a logout. Default: to the provider for a new login, which may need no password. */
  redirectURI?: RequestOption<string>;
  /** Whether the session ends when the access token expires. Default: false. */
  accessTokenExpiry?: RequestOption<boolean>;
  /** Whether the session ends when the ID token expires. Default: false. */
  identityTokenExpiry?: RequestOption<boolean>;
  /** The parameter that tells the provider `redirectURI`. Default: `post_logout_redirect_uri`. */
  redirectParameter?: string;
  /** The path at which the provider posts logout tokens. Default: none. */
  backChannelPath?: string;
  /** Whether a logout token must be typed `logout+jwt`. Default: false. */
  requireTypedToken?: boolean;
}

/** How the JWT is made with which a `privateKey` proves who the client is. */
export interface ClientAssertionOptions {
  /** What its `aud` is. Okta and Entra ID want `tokenEndpoint`. Default: `issuer`. */
  audience?: 'issuer' | 'tokenEndpoint';
  /** The key's certificate as PEM text, whose thumbprint goes in the header, as Entra ID wants. Default: none. */
  certificate?: string;
  /** The header for that thumbprint: SHA-256, or SHA-1 for `x5t`. Default: `x5t#S256`. */
  thumbprintHeader?: 'x5t#S256' | 'x5t';
}

/** The options of `openIdAuthentication` (§2.4.4). */
export interface OpenIdAuthenticationOptions extends MechanismOptions, ProviderOptions {
  /** For `@UseMechanisms`, constraints and `Caller.mechanism`. Default: `openid`. */
  name?: string;
  /** The issuer, or its discovery document's URL. Required unless `providerMetadata` has the issuer and three endpoints. */
  providerURI?: RequestOption<string>;
  /** Replaces values of discovery, or discovery itself. Default: none. */
  providerMetadata?: OpenIdProviderMetadata;
  /** The application's client at the provider. */
  clientId: RequestOption<string>;
  /** Required unless there is a `privateKey`, or `tokenEndpointAuthMethod` is `none`. */
  clientSecret?: RequestOption<string>;
  /** Default: `private_key_jwt` with a `privateKey`; else `client_secret_post`, unless the provider offers only Basic. */
  tokenEndpointAuthMethod?: 'client_secret_post' | 'client_secret_basic' | 'private_key_jwt' | 'none';
  /** For `private_key_jwt`: PEM text, a JWK or a key object. Default: none. */
  privateKey?: string | JsonWebKey | KeyObject | webcrypto.CryptoKey;
  /** The `kid` of `privateKey`. Default: a JWK's own. */
  privateKeyId?: string;
  /** For a provider that wants more of `privateKey`'s JWT. Default: its `aud` is the issuer, and it has no thumbprint. */
  clientAssertion?: ClientAssertionOptions;
  /** Default: the name is `preferred_username`, else `sub`, and the groups are `groups`. */
  claimsDefinition?: ClaimsDefinition;
  /** How a login ends. Default: the provider is not told, and expired tokens end no session. */
  logout?: LogoutDefinition;
  /** The callback, as a URL or a path. Default: `${baseURL}/Callback`. */
  redirectURI?: RequestOption<string>;
  /** Whether the callback returns to the request that needed the login, and replays it. Default: false. */
  redirectToOriginalResource?: RequestOption<boolean>;
  /** Where a login goes that has no request to return to, and no controller at the callback. Default: `/`. */
  defaultPage?: RequestOption<string>;
  /** `openid` is always added. Default: `openid`, `email` and `profile`. */
  scope?: RequestOption<string | readonly string[]>;
  /** Only the code flow is supported. Default: `code`. */
  responseType?: RequestOption<'code'>;
  /** How the provider sends its answer. Default: the provider's, which is `query`. */
  responseMode?: RequestOption<'' | 'query' | 'form_post'>;
  /** What the provider is to ask of the person. Default: none. */
  prompt?: RequestOption<PromptType | Lowercase<PromptType> | readonly (PromptType | Lowercase<PromptType>)[]>;
  /** How the provider is to show its pages. Default: `PAGE`. */
  display?: RequestOption<DisplayType | Lowercase<DisplayType>>;
  /** Whether a nonce is sent, which the ID token must repeat. Default: true. */
  useNonce?: RequestOption<boolean>;
  /** Whether a login that is under way is kept in the session store, rather than in a sealed cookie. Default: true. */
  useSession?: RequestOption<boolean>;
  /** Makes that sealed cookie and the one of `form_post` `Secure`, even if the session cookie is not. Default: true. */
  cookieSecureOnly?: boolean;
  /** Added to the authorization request. They cannot replace its own parameters. Default: none. */
  extraParameters?: RequestOption<Readonly<Record<string, string>> | readonly `${string}=${string}`[]>;
  /** Whether UserInfo is asked for a name or groups that the tokens lack. Default: true. */
  useUserInfo?: RequestOption<boolean>;
  /** In milliseconds. The keys get the sum of this and `jwksReadTimeout`; with a 0, `timeoutMs`. Default: 500. */
  jwksConnectTimeout?: RequestOption<number>;
  /** In milliseconds. It is added to `jwksConnectTimeout`. Default: 500. */
  jwksReadTimeout?: RequestOption<number>;
  /** Whether expired tokens are refreshed. Default: false. */
  tokenAutoRefresh?: RequestOption<boolean>;
  /** A token counts as expired this many milliseconds early, but not in the first half of its life. Default: 10000. */
  tokenMinValidity?: RequestOption<number>;
  /** Turns remember-me on. A remembered caller has no tokens. Default: off. */
  rememberMe?: RememberMeOptions;
}
