import type { JsonObject } from '../../base/json.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import type { ProviderMetadata, ProviderSettings } from './provider.js';
import { fetchDocument, providerOutage } from './provider-fetch.js';
import { providerUrlFault } from './provider-options.js';
import { TENANT_SLOT } from './token-issuer.js';

const WELL_KNOWN = /\/\.well-known\/(?:openid-configuration|oauth-authorization-server)(?=\/|$)/;
const ENDPOINTS = [
  'jwks_uri',
  'authorization_endpoint',
  'token_endpoint',
  'userinfo_endpoint',
  'end_session_endpoint',
  'introspection_endpoint',
];
/** Discovery requires these, but a login can do without them. The values are `OpenIdProviderMetadata`'s defaults. */
const DEFAULT_LISTS: JsonObject = {
  subject_types_supported: ['public'],
  response_types_supported: ['code', 'id_token', 'token id_token'],
};

function withoutSlash(url: string): string {
  return url.endsWith('/') ? url.slice(0, -1) : url;
}

function segmentsOf(url: string): string[] {
  const normal = URL.canParse(url) ? new URL(url).href.replaceAll(encodeURI(TENANT_SLOT), TENANT_SLOT) : url;
  return withoutSlash(normal).split('/');
}

/** The tenant's slot stands for one segment of the path, such as `common`, and never for the host. */
function isIssuerAt(issuer: string, url: string): boolean {
  const [claimed, expected] = [segmentsOf(issuer), segmentsOf(url)];
  return (
    claimed.length === expected.length &&
    claimed.every((segment, index) => segment === expected[index] || (index > 2 && segment === TENANT_SLOT))
  );
}

function givenEntries(document: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(document).filter(([, value]) => (value ?? '') !== ''));
}

/** OpenID Connect Discovery §4.3: a document counts only for the issuer at whose URL it was found. */
async function fetchDiscovery(discoveryURI: string, settings: ProviderSettings): Promise<JsonObject> {
  const fault = providerUrlFault(discoveryURI, settings.allowInsecureHttp);
  if (fault)
    throw new SecurityConfigurationError(
      `The provider's URL ${fault}. Check providerURI, or for bearer tokens issuer and discoveryURI.`,
    );
  const url = new URL(discoveryURI);
  const issuerUrl = url.origin + url.pathname.replace(WELL_KNOWN, '');
  if (!WELL_KNOWN.test(url.pathname)) url.pathname = `${withoutSlash(url.pathname)}/.well-known/openid-configuration`;
  const document = await fetchDocument(url.href, settings);
  const { issuer } = document;
  if (typeof issuer !== 'string') throw providerOutage(url.href, 'sent a discovery document without an issuer');
  const expected = settings.overrides.issuer;
  if (isIssuerAt(issuer, issuerUrl) || (expected && isIssuerAt(issuer, expected))) return document;
  throw providerOutage(
    url.href,
    `names the issuer ${quote(issuer)}, which does not match ${quote(expected || withoutSlash(issuerUrl))}. If that issuer is right, give it in the options: providerMetadata.issuer, or for bearer tokens issuer`,
  );
}

/** The discovery document, if there is one, under the overrides. */
export async function discover(settings: ProviderSettings): Promise<ProviderMetadata> {
  const { discoveryURI, overrides, issuerAliases, tenants, allowInsecureHttp } = settings;
  const document = discoveryURI ? await fetchDiscovery(discoveryURI, settings) : {};
  const metadata = { ...DEFAULT_LISTS, ...givenEntries(document), ...givenEntries(overrides) };
  const { issuer } = metadata;
  if (typeof issuer !== 'string')
    throw new SecurityConfigurationError('A provider without discovery needs an issuer. Set providerMetadata.issuer.');
  const template = [issuer, ...issuerAliases].find((each) => each.includes(TENANT_SLOT));
  if (template !== undefined && tenants === undefined) {
    throw new SecurityConfigurationError(
      `The issuer ${quote(template)} serves many tenants, so the option tenants is required. List the tenant ids to admit, or give '*' for all.`,
    );
  }
  for (const name of ENDPOINTS) {
    const url = metadata[name];
    if (url === undefined) continue;
    const fault = providerUrlFault(typeof url === 'string' ? url : '', allowInsecureHttp);
    if (fault) throw providerOutage(discoveryURI ?? issuer, `cannot be used: its ${name} ${fault}`);
  }
  return Object.freeze({ ...metadata, issuer });
}
