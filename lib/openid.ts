export { openIdAuthentication } from './mechanisms/openid/openid-authentication.js';
export type {
  ClientAssertionOptions,
  LogoutDefinition,
  OpenIdAuthenticationOptions,
  OpenIdProviderMetadata,
} from './mechanisms/openid/openid-options.js';
export { bearerAuthentication } from './mechanisms/bearer/bearer-authentication.js';
export type { BearerAuthenticationOptions, IntrospectionOptions } from './mechanisms/bearer/bearer-options.js';
export type { BearerKeyOptions } from './mechanisms/bearer/bearer-key-options.js';
export type { ClaimsDefinition } from './mechanisms/provider/claims-definition.js';
export type { ProviderOptions } from './mechanisms/provider/provider-options.js';
