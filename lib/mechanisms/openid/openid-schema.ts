import * as v from 'valibot';
import { requestOption, type RequestOptionReader } from '../../base/options/dynamic-option.js';
import { mechanismEntries, passedOn } from '../../base/options/mechanism-options.js';
import { nonEmptyText, optionsObject, wholeNumber } from '../../base/options/parse-options.js';
import { isLocalUrl } from '../../base/urls.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { RememberMeOptions } from '../interceptors/remember-me/remember-me-options.js';
import { claimsDefinitionSchema } from '../provider/claims-definition.js';
import { providerEntries } from '../provider/provider-options.js';

const RESERVED_PARAMETERS =
  /^(state|nonce|redirect_uri|client_id|client_secret|response_type|response_mode|scope|code_challenge|code_challenge_method|request|request_uri)$/;

type Fallback = string | number | boolean | Record<string, never>;
type Reader<T> = v.GenericSchema<unknown, RequestOptionReader<T, HttpMessageContext>>;

function option<T>(
  name: string,
  schema: v.GenericSchema<unknown, T>,
  fallback: Fallback,
): v.OptionalSchema<Reader<T>, Fallback> {
  return v.optional(requestOption<T, HttpMessageContext>(name, schema), fallback);
}

function list(separator: RegExp): v.GenericSchema<unknown, string[]> {
  return v.pipe(
    v.union([v.string(), v.array(v.string())]),
    v.transform((items) =>
      [items]
        .flat()
        .flatMap((item) => item.trim().split(separator))
        .filter((item) => item !== ''),
    ),
  );
}

function word(words: readonly string[]): v.GenericSchema<string> {
  return v.pipe(
    v.string(),
    v.toLowerCase(),
    v.check((text) => words.includes(text), `must be one of: ${words.join(', ').toUpperCase()}`),
  );
}

const localPath = v.pipe(v.string(), v.check(isLocalUrl, 'must be a path that starts with one slash'));
const commaList = list(/\s*,\s*/);
const extraParameters = v.pipe(
  v.unknown(),
  v.check(
    (extra) => !Array.isArray(extra) || extra.every((pair) => typeof pair === 'string' && /^[^=]+=/.test(pair)),
    "must be an object of names and values, or a list of 'name=value'",
  ),
  v.transform((extra): unknown =>
    Array.isArray(extra) ? Object.fromEntries(extra.map((pair: string) => pair.split(/=(.*)/s, 2))) : extra,
  ),
  v.record(v.string(), v.string()),
  v.check(
    (extra) => !Object.keys(extra).some((name) => RESERVED_PARAMETERS.test(name)),
    'must not hold state, nonce, redirect_uri or another parameter that the mechanism sets',
  ),
);

const metadata = optionsObject({
  authorizationEndpoint: option('authorizationEndpoint', v.string(), ''),
  tokenEndpoint: option('tokenEndpoint', v.string(), ''),
  userinfoEndpoint: option('userinfoEndpoint', v.string(), ''),
  endSessionEndpoint: option('endSessionEndpoint', v.string(), ''),
  jwksURI: option('jwksURI', v.string(), ''),
  issuer: option('issuer', v.string(), ''),
  subjectTypeSupported: option('subjectTypeSupported', commaList, ''),
  idTokenSigningAlgorithmsSupported: option(
    'idTokenSigningAlgorithmsSupported',
    v.pipe(
      commaList,
      v.check(
        (names) => names.every((name) => /^([RPEH]S(256|384|512)|EdDSA|Ed25519)$/.test(name)),
        'must list signature algorithms such as RS256, and never none',
      ),
    ),
    '',
  ),
  responseTypeSupported: option('responseTypeSupported', commaList, ''),
});

const logout = optionsObject({
  notifyProvider: option('notifyProvider', v.boolean(), false),
  redirectURI: option('logout.redirectURI', v.string(), ''),
  accessTokenExpiry: option('accessTokenExpiry', v.boolean(), false),
  identityTokenExpiry: option('identityTokenExpiry', v.boolean(), false),
  redirectParameter: v.optional(nonEmptyText, 'post_logout_redirect_uri'),
  backChannelPath: v.optional(localPath),
  requireTypedToken: v.optional(v.boolean(), false),
});

export const openIdSchema = optionsObject({
  ...mechanismEntries,
  ...providerEntries,
  name: v.optional(nonEmptyText, 'openid'),
  providerURI: option('providerURI', v.string(), ''),
  providerMetadata: v.optional(metadata, {}),
  clientId: requestOption<string, HttpMessageContext>('clientId', nonEmptyText),
  clientSecret: option('clientSecret', v.string(), ''),
  tokenEndpointAuthMethod: v.optional(
    v.picklist(['client_secret_post', 'client_secret_basic', 'private_key_jwt', 'none']),
  ),
  privateKey: v.optional(v.unknown()),
  privateKeyId: v.optional(nonEmptyText),
  clientAssertion: v.optional(
    optionsObject({
      audience: v.optional(v.picklist(['issuer', 'tokenEndpoint'])),
      certificate: v.optional(nonEmptyText),
      thumbprintHeader: v.optional(v.picklist(['x5t#S256', 'x5t'])),
    }),
  ),
  claimsDefinition: v.optional(claimsDefinitionSchema, {}),
  logout: v.optional(logout, {}),
  redirectURI: option('redirectURI', nonEmptyText, '${baseURL}/Callback'),
  redirectToOriginalResource: option('redirectToOriginalResource', v.boolean(), false),
  defaultPage: option('defaultPage', localPath, '/'),
  scope: option('scope', list(/\s+/), 'openid email profile'),
  responseType: option('responseType', v.literal('code', "must be 'code': only the code flow is supported"), 'code'),
  responseMode: option('responseMode', v.picklist(['', 'query', 'form_post']), ''),
  prompt: option('prompt', v.pipe(list(/\s+/), v.array(word(['none', 'login', 'consent', 'select_account']))), ''),
  display: option('display', word(['page', 'popup', 'touch', 'wap']), 'page'),
  useNonce: option('useNonce', v.boolean(), true),
  useSession: option('useSession', v.boolean(), true),
  cookieSecureOnly: v.optional(v.boolean(), true),
  extraParameters: option('extraParameters', extraParameters, {}),
  useUserInfo: option('useUserInfo', v.boolean(), true),
  jwksConnectTimeout: option('jwksConnectTimeout', wholeNumber(0, 600_000), 500),
  jwksReadTimeout: option('jwksReadTimeout', wholeNumber(0, 600_000), 500),
  tokenAutoRefresh: option('tokenAutoRefresh', v.boolean(), false),
  tokenMinValidity: option('tokenMinValidity', wholeNumber(0), 10_000),
  rememberMe: passedOn<RememberMeOptions>(),
});
export type OpenIdSettings = v.InferOutput<typeof openIdSchema>;
