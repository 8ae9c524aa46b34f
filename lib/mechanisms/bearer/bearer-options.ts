import * as v from 'valibot';
import { requestOption } from '../../base/options/dynamic-option.js';
import { type MechanismOptions, mechanismEntries, passedOn } from '../../base/options/mechanism-options.js';
import {
  invalidOption,
  nonEmptyText,
  optionsObject,
  parseOptions,
  wholeNumber,
} from '../../base/options/parse-options.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { RequestOption } from '../contract/request-option.js';
import type { RememberMeOptions } from '../interceptors/remember-me/remember-me-options.js';
import { type ClaimsDefinition, claimsDefinitionSchema } from '../provider/claims-definition.js';
import { providerEntries, type ProviderOptions, providerUrlFault } from '../provider/provider-options.js';
import type { ProviderSettings } from '../provider/provider.js';
import { ASYMMETRIC_ALGORITHMS } from '../provider/signature-algorithms.js';
import { TENANT_SLOT } from '../provider/token-issuer.js';

/** How the provider is asked about a token (RFC 7662). */
export interface IntrospectionOptions {
  /** The API's own client at the provider. */
  clientId: string;
  /** That client's secret. */
  clientSecret: string;
  /** Default: `client_secret_basic`. */
  clientAuthMethod?: 'client_secret_basic' | 'client_secret_post';
  /** Default: discovery's `introspection_endpoint`. */
  endpoint?: string;
  /** Whether the provider is asked about JWTs too, in place of a check of their signature. Default: false. */
  always?: boolean;
}

/** The options of `bearerAuthentication`. */
export interface BearerAuthenticationOptions extends MechanismOptions, ProviderOptions {
  /** Default: `bearer`. */
  name?: string;
  /** The tokens' `iss`, which is also where discovery starts. */
  issuer: string;
  /** This API's identifier. A token must name it, or one of the list. */
  audience: string | readonly string[];
  /** The claim that holds the audience. Default: `aud`. */
  audienceClaim?: string;
  /** Where the keys are. With it there is no discovery, unless `discoveryURI` is given. Default: from discovery. */
  jwksURI?: string;
  /** The discovery document's URL. Default: below `issuer`. */
  discoveryURI?: string;
  /** Default: every asymmetric algorithm. No other kind is possible. */
  algorithms?: readonly string[];
  /** Default: the name is `preferred_username`, else `sub`, and the groups are `groups`. */
  claimsDefinition?: ClaimsDefinition;
  /** Serves tokens that are not JWTs. Default: none, and they are refused. */
  introspection?: IntrospectionOptions;
  /** In characters. Default: 16384. */
  maxTokenLength?: number;
  /** How many verified JWTs are kept, each until it expires or the keys are due again. 0 is off. Default: 10000. */
  cacheSize?: number;
  /** The realm that challenges name. Default: none. */
  realmName?: RequestOption<string>;
  /** Turns remember-me on. Its cookie outlives the token. Default: off. */
  rememberMe?: RememberMeOptions;
}

const AUDIENCE = 'must be a string or a list of at least one';

const introspectionSchema = optionsObject({
  clientId: nonEmptyText,
  clientSecret: nonEmptyText,
  clientAuthMethod: v.optional(v.picklist(['client_secret_basic', 'client_secret_post']), 'client_secret_basic'),
  endpoint: v.optional(nonEmptyText),
  always: v.optional(v.boolean(), false),
});

export const audienceSchema = v.pipe(
  v.union([nonEmptyText, v.pipe(v.array(nonEmptyText), v.nonEmpty(AUDIENCE))], AUDIENCE),
  v.transform((audience) => [audience].flat()),
);

/** The options that count whoever signs the tokens. */
export const tokenEntries = {
  ...mechanismEntries,
  name: v.optional(nonEmptyText, 'bearer'),
  audienceClaim: v.optional(nonEmptyText, 'aud'),
  claimsDefinition: v.optional(claimsDefinitionSchema, {}),
  maxTokenLength: v.optional(wholeNumber(1), 16_384),
  cacheSize: v.optional(wholeNumber(0), 10_000),
  realmName: v.optional(requestOption<string, HttpMessageContext>('realmName', v.string()), ''),
  rememberMe: passedOn<RememberMeOptions>(),
};

const schema = optionsObject({
  ...tokenEntries,
  issuer: nonEmptyText,
  audience: audienceSchema,
  jwksURI: v.optional(nonEmptyText),
  discoveryURI: v.optional(nonEmptyText),
  algorithms: v.optional(
    v.pipe(v.array(v.picklist(ASYMMETRIC_ALGORITHMS)), v.nonEmpty('must not be empty')),
    ASYMMETRIC_ALGORITHMS,
  ),
  introspection: v.optional(introspectionSchema),
  ...providerEntries,
});

export type TokenSettings = Pick<BearerSettings, keyof typeof tokenEntries>;
export type BearerSettings = v.InferOutput<typeof schema>;
export type IntrospectionSettings = v.InferOutput<typeof introspectionSchema>;

/** Whether the options name every endpoint that is needed. */
function knowsEndpoints({ jwksURI, introspection }: BearerSettings): boolean {
  return jwksURI !== undefined || (introspection?.always === true && introspection.endpoint !== undefined);
}

export function parseBearerOptions(options: BearerAuthenticationOptions, path: string): BearerSettings {
  const settings = parseOptions(schema, options, path);
  const { issuer, issuerAliases, tenants, jwksURI, discoveryURI, introspection } = settings;
  const urls = {
    issuer: discoveryURI === undefined && !knowsEndpoints(settings) ? issuer : undefined,
    jwksURI,
    discoveryURI,
    'introspection.endpoint': introspection?.endpoint,
  };
  for (const [option, url] of Object.entries(urls)) {
    const fault = url && providerUrlFault(url, settings.allowInsecureHttp);
    if (fault) throw invalidOption(`${path}.${option}`, fault);
  }
  if (tenants === undefined && [issuer, ...issuerAliases].some((spelling) => spelling.includes(TENANT_SLOT))) {
    throw invalidOption(
      `${path}.tenants`,
      `is required with ${TENANT_SLOT}. List the tenant ids to admit, or give '*'`,
    );
  }
  if (introspection && !introspection.endpoint && jwksURI && !discoveryURI)
    throw invalidOption(`${path}.introspection.endpoint`, 'is required, since jwksURI turns discovery off');
  return settings;
}

export function providerSettingsOf(settings: BearerSettings): ProviderSettings {
  const { issuer, issuerAliases, tenants, allowInsecureHttp, timeoutMs } = settings;
  const discoveryURI =
    settings.discoveryURI ?? (knowsEndpoints(settings) ? undefined : issuer.replaceAll(TENANT_SLOT, 'common'));
  return {
    discoveryURI,
    overrides: {
      // A document at the issuer's own URL has the last word on its spelling: a final slash, or the tenant's slot.
      issuer: discoveryURI === issuer ? undefined : issuer,
      jwks_uri: settings.jwksURI,
      introspection_endpoint: settings.introspection?.endpoint,
    },
    issuerAliases,
    tenants,
    allowInsecureHttp,
    timeoutMs,
    jwksTimeoutMs: timeoutMs,
  };
}
