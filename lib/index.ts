// The module and its options
export { SecurityModule } from './module/security.module.js';
export { SecurityMiddleware } from './module/security.middleware.js';
export type { SecurityModuleAsyncOptions, SecurityModuleOptions, SecurityOptions } from './module/security-options.js';
export type { CsrfOptions } from './http/cross-site-check.js';
export type { LoggingOptions } from './module/logging-options.js';
export type { ThrottleOptions } from './state/throttle/throttle-options.js';
export type { Component, ComponentDefinition } from './base/options/component.js';
export type { RequestOption } from './mechanisms/contract/request-option.js';
export type { StoreOption } from './base/options/dynamic-option.js';
export type { Awaitable } from './base/awaitable.js';

// The caller and the security context (§4)
export { SecurityContext } from './context/security-context.js';
export { CurrentCaller } from './context/current-caller.decorator.js';
export type { Caller } from './identity-stores/caller/caller.js';
export { CallerPrincipal, type Principal } from './identity-stores/caller/caller-principal.js';
export type { Groups } from './base/groups.js';
export type { StandInCaller } from './identity-stores/caller/stand-in-caller.js';
export type { AuthenticationParameters } from './context/authentication-parameters.js';

// Authorization
export { SecurityGuard } from './authorization/security.guard.js';
export { DenyAll, PermitAll, RolesAllowed, ScopesAllowed, UseMechanisms } from './authorization/decorators.js';
export type { SecurityConstraint } from './authorization/resources/constraints/security-constraint.js';
export {
  type Protection,
  type RouteProtection,
  RouteProtections,
} from './authorization/protections/route-protections.js';

// Built-in mechanisms (§2.4)
export { basicAuthentication, type BasicAuthenticationOptions } from './mechanisms/basic/basic-authentication.js';
export {
  customFormAuthentication,
  formAuthentication,
  type FormAuthenticationOptions,
} from './mechanisms/form/form-authentication.js';
export { jsonAuthentication } from './mechanisms/json/json-authentication.js';
export type { JsonAuthenticationOptions } from './mechanisms/json/json-options.js';
export type { MechanismOptions } from './base/options/mechanism-options.js';
export type { BuiltInMechanism } from './mechanisms/built-in-mechanism.js';

// Writing a mechanism (§2.2)
export type {
  HttpAuthenticationMechanism,
  HttpAuthenticationMechanismHandler,
} from './mechanisms/contract/http-authentication-mechanism.js';
export { HttpAuthenticationMechanismWrapper } from './mechanisms/contract/http-authentication-mechanism-wrapper.js';
export type { HttpMessageContext } from './mechanisms/contract/http-message-context.js';
export { HttpMessageContextWrapper } from './mechanisms/contract/http-message-context-wrapper.js';
export type { HttpRequest } from './http/http-request.js';
export type { CookieOptions, HttpResponse } from './http/http-response.js';
export { AuthenticationStatus } from './context/authentication-status.js';
export { AuthenticationMechanisms, type InstalledMechanism } from './mechanisms/authentication-mechanisms.js';
export type { SecurityScheme } from './mechanisms/contract/security-scheme.js';

// A mechanism's decorators, and the interceptors behind them (§2.4.5 to §2.4.7)
export { AutoApplySession, LoginToContinue, RememberMe } from './mechanisms/interceptors/decorators.js';
export { AutoApplySessionInterceptor } from './mechanisms/interceptors/auto-apply-session/auto-apply-session.interceptor.js';
export { LoginToContinueInterceptor } from './mechanisms/interceptors/login-to-continue/login-to-continue.interceptor.js';
export type { LoginToContinueOptions } from './mechanisms/interceptors/login-to-continue/login-to-continue-options.js';
export { RememberMeInterceptor } from './mechanisms/interceptors/remember-me/remember-me.interceptor.js';
export type { RememberMeOptions } from './mechanisms/interceptors/remember-me/remember-me-options.js';
export type { MechanismInterceptor } from './mechanisms/interceptors/chain/mechanism-interceptor.js';

// Credentials
export {
  AbstractClearableCredential,
  AbstractCredential,
  type Credential,
} from './identity-stores/credentials/credential.js';
export { BasicAuthenticationCredential } from './identity-stores/credentials/basic-authentication-credential.js';
export { CallerOnlyCredential } from './identity-stores/credentials/caller-only-credential.js';
export { RememberMeCredential } from './identity-stores/credentials/remember-me-credential.js';
export { UsernamePasswordCredential } from './identity-stores/credentials/username-password-credential.js';
export { Password } from './identity-stores/credentials/password.js';

// Identity stores (§3)
export { type IdentityStore, ValidationType, type ValidationTypes } from './identity-stores/identity-store.js';
export { IdentityStoreHandler } from './identity-stores/identity-store-handler.js';
export { IdentityStores, type InstalledIdentityStore } from './identity-stores/identity-stores.js';
export {
  CredentialValidationResult,
  type ValidCaller,
  ValidationStatus,
} from './identity-stores/credential-validation-result.js';
export {
  type InMemoryCaller,
  inMemoryIdentityStore,
  type InMemoryIdentityStoreOptions,
} from './identity-stores/in-memory/in-memory-identity-store.js';
export {
  accountIdentityStore,
  type AccountIdentityStoreOptions,
} from './identity-stores/accounts/account-identity-store.js';
export type { Account, AccountSource, NewAccount } from './identity-stores/account-source.js';
export type { UniqueId } from './base/unique-id.js';
export type { IdentityStoreOptions } from './identity-stores/built-in-store.js';

// The application's own tokens
export { tokenAuthentication } from './mechanisms/token/token-authentication.js';
export type { JwtAccessTokenOptions, TokenAuthenticationOptions } from './mechanisms/token/token-options.js';
export { type TokenPair, Tokens } from './context/tokens.js';

// Password hashes
export type { PasswordHash, PasswordHashParameters } from './identity-stores/password-hashes/password-hash.js';
export { PasswordHashes } from './identity-stores/password-hashes.js';
export { Pbkdf2PasswordHash } from './identity-stores/password-hashes/pbkdf2-password-hash.js';

// Sessions and remember-me
export type { SessionOptions } from './state/sessions/session-options.js';
export { Logins } from './pipeline/gate/logins.js';
export { Callers } from './state/logins/callers.js';
export { type SessionInfo, SessionRegistry } from './state/sessions/session-registry.js';
export { SessionData } from './state/sessions/session-data.js';
export type { CallerId, CallerName } from './state/sessions/record-keys.js';
export type { SessionRecord, SessionStore } from './state/sessions/session-store.js';
export type { RememberMeIdentityStore } from './state/remember-me/remember-me-identity-store.js';
export { inMemoryRememberMeStore } from './state/memory/in-memory-remember-me-store.js';
export type { RememberMeStoreOptions } from './state/remember-me/series-store.js';

// API keys, and the store that keeps them
export { apiKeyAuthentication, type ApiKeyAuthenticationOptions } from './mechanisms/api-key/api-key-authentication.js';
export { type ApiKeyInfo, type ApiKeyOptions, ApiKeys } from './mechanisms/api-key/api-keys.js';
export type { CredentialRecord, CredentialStore } from './state/credentials/credential-store.js';
export { inMemoryCredentialStore } from './state/memory/in-memory-credential-store.js';

// An OpenID Connect login, as the application sees it. Its mechanism is in '/openid'
export { OpenIdContext } from './context/openid/openid-context.js';
export type { AccessToken, IdentityToken, RefreshToken } from './context/openid/tokens.js';
export { Claims } from './context/openid/claims.js';
export { JwtClaims } from './context/openid/jwt-claims.js';
export { OpenIdClaims } from './context/openid/openid-claims.js';
export type { JsonObject } from './base/json.js';
export { Scope } from './context/openid/scope.js';
export { DisplayType } from './context/openid/display-type.js';
export { PromptType } from './context/openid/prompt-type.js';
export type { WordReader } from './context/openid/word-enum.js';
export { OpenIdConstant } from './context/openid/openid-constant.js';

// Events and errors
export { SecurityEvents } from './base/events/security-events.js';
export type {
  CustomSecurityEvents,
  SecurityEvent,
  SecurityEventDetail,
  SecurityEventFacts,
  SessionEndReason,
} from './base/events/security-event.js';
export {
  AuthenticationException,
  IdentityStoreError,
  OutageError,
  SecurityConfigurationError,
  SecurityError,
} from './base/security-error.js';
export { ThrottledError } from './state/throttle/throttled-error.js';
