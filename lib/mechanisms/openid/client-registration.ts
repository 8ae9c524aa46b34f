import { recordKey } from '../../base/ids.js';
import { invalidOption } from '../../base/options/parse-options.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { ProviderSettings } from '../provider/provider.js';
import { providerUrlFault } from '../provider/provider-options.js';
import type { OpenIdSettings } from './openid-schema.js';

const DISCOVERY_NAMES = {
  issuer: 'issuer',
  authorizationEndpoint: 'authorization_endpoint',
  tokenEndpoint: 'token_endpoint',
  jwksURI: 'jwks_uri',
  userinfoEndpoint: 'userinfo_endpoint',
  endSessionEndpoint: 'end_session_endpoint',
  subjectTypeSupported: 'subject_types_supported',
  idTokenSigningAlgorithmsSupported: 'id_token_signing_alg_values_supported',
  responseTypeSupported: 'response_types_supported',
} as const;
const METADATA_OPTIONS = Object.keys(DISCOVERY_NAMES) as (keyof typeof DISCOVERY_NAMES)[];
const REQUIRED_METADATA = ['issuer', 'authorizationEndpoint', 'tokenEndpoint', 'jwksURI'] as const;

/** Which provider this application is a client of, and how it proves that, for one request. */
export interface ClientRegistration {
  readonly provider: ProviderSettings;
  readonly clientId: string;
  readonly clientSecret: string;
}

/** Tells one provider's client from any other. Sessions and remember-me tokens store it. */
export function clientKey(provider: string, clientId: string): string {
  return recordKey('client', provider, clientId).slice(0, 22);
}

/** Refuses at boot what is wrong whatever the request. A function's result is checked when it is used. */
export function checkRegistration(settings: OpenIdSettings, path: string): void {
  const { providerURI, providerMetadata, clientSecret, privateKey, tokenEndpointAuthMethod: method } = settings;
  const lacking = REQUIRED_METADATA.filter((name) => providerMetadata[name].constant === '');
  if (providerURI.constant === '' && lacking.length > 0) {
    throw invalidOption(`${path}.providerURI`, `is required, unless providerMetadata also has ${lacking.join(', ')}`);
  }
  const endpoints = METADATA_OPTIONS.filter((name) => /Endpoint|URI/.test(name));
  const urls = [
    ['providerURI', providerURI.constant],
    ...endpoints.map((name) => [`providerMetadata.${name}`, providerMetadata[name].constant]),
  ];
  for (const [name, url] of urls) {
    const fault = typeof url === 'string' && url !== '' ? providerUrlFault(url, settings.allowInsecureHttp) : undefined;
    if (fault) throw invalidOption(`${path}.${String(name)}`, fault);
  }
  if (method === 'private_key_jwt' && privateKey === undefined)
    throw invalidOption(`${path}.privateKey`, 'is required for private_key_jwt');
  const { clientAssertion } = settings;
  if (clientAssertion && (privateKey === undefined || (method ?? 'private_key_jwt') !== 'private_key_jwt'))
    throw invalidOption(
      `${path}.clientAssertion`,
      'needs a privateKey, and no tokenEndpointAuthMethod but private_key_jwt',
    );
  if (clientAssertion?.thumbprintHeader !== undefined && clientAssertion.certificate === undefined)
    throw invalidOption(`${path}.clientAssertion.certificate`, 'is required with thumbprintHeader');
  const needsSecret = method === undefined ? privateKey === undefined : method.startsWith('client_secret');
  if (needsSecret && clientSecret.constant === '') {
    throw invalidOption(
      `${path}.clientSecret`,
      "is required, unless there is a privateKey or tokenEndpointAuthMethod is 'none'",
    );
  }
}

export async function readRegistration(
  settings: OpenIdSettings,
  context: HttpMessageContext,
): Promise<ClientRegistration> {
  const { issuerAliases, tenants, allowInsecureHttp, timeoutMs } = settings;
  const overrides: Record<string, unknown> = {};
  for (const name of METADATA_OPTIONS) {
    const value = await settings.providerMetadata[name](context);
    if (value.length > 0) overrides[DISCOVERY_NAMES[name]] = value;
  }
  const [connect, read] = [await settings.jwksConnectTimeout(context), await settings.jwksReadTimeout(context)];
  const jwksTimeoutMs = connect === 0 || read === 0 ? timeoutMs : connect + read;
  const discoveryURI = (await settings.providerURI(context)) || undefined;
  return {
    provider: { discoveryURI, overrides, issuerAliases, tenants, allowInsecureHttp, timeoutMs, jwksTimeoutMs },
    clientId: await settings.clientId(context),
    clientSecret: await settings.clientSecret(context),
  };
}
