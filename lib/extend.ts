// The application and the request
export type { CallerLookup, SecurityServices } from './mechanisms/contract/security-services.js';
export type { SecurityExchange } from './mechanisms/contract/security-exchange.js';
export type { SecurityLog } from './base/security-log.js';
export type { Sealer } from './base/options/sealer.js';
export type { SecurityRequest } from './http/security-request.js';
export type { PublicUrl } from './http/public-url.js';
export type { BrowserSession, OpenSession } from './state/sessions/browser-session.js';
export type { StoredLogins } from './state/logins/stored-logins.js';
export type { Moment } from './state/sessions/moment.js';

// Mechanisms
export { callOf } from './mechanisms/contract/message-context.js';
export type { LoginDetails, LoginFacts, MechanismCall } from './mechanisms/contract/mechanism-call.js';
export {
  type MechanismTraits,
  type Parties,
  type Recognition,
  TRAITS,
} from './mechanisms/contract/mechanism-traits.js';
export { defineMechanism } from './mechanisms/built-in-mechanism.js';
export type { ComponentHost } from './base/options/component.js';
export type { MechanismDescription } from './mechanisms/mechanism-description.js';
export { withInterceptors } from './mechanisms/interceptors/with-interceptors.js';
export { PasswordCache } from './mechanisms/contract/password-cache.js';
export { isSavedRequest, type SavedRequest } from './mechanisms/dialog/saved-request.js';
export { requestToReturnTo, returnTo } from './mechanisms/dialog/return-to.js';
export type { ProviderIdentity } from './identity-stores/provider-credential.js';
export type { OpenIdLogin } from './context/openid/openid-login.js';

// Features and endpoints
export type { Feature } from './mechanisms/contract/feature.js';
export type { Endpoint } from './mechanisms/contract/endpoint.js';
export type { EndpointCall } from './mechanisms/contract/endpoint-call.js';
export { EndpointError } from './mechanisms/contract/endpoint-error.js';

// The login gate
export type { LoginVerdict, NewLogin, SuspendedLogin } from './mechanisms/contract/login-step.js';

// Records, the throttle and events
export type { Records } from './state/records/records.js';
export type { DurableRecord, DurableRecords } from './state/credentials/durable-records.js';
export type { Guess, GuessOutcome } from './mechanisms/contract/guess.js';
export type { Limit } from './state/throttle/limit.js';
