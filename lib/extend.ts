// The application and the request
export type { SecurityServices } from './mechanisms/contract/security-services.js';
export type { SecurityExchange } from './mechanisms/contract/security-exchange.js';
export type { SecurityLog } from './base/security-log.js';
export type { Sealer } from './base/options/sealer.js';

// Mechanisms

// Features and endpoints
export type { Feature } from './mechanisms/contract/feature.js';
export type { Endpoint } from './mechanisms/contract/endpoint.js';
export type { EndpointCall } from './mechanisms/contract/endpoint-call.js';
export { EndpointError } from './mechanisms/contract/endpoint-error.js';

// The login gate

// Records, the throttle and events
export type { Records } from './state/records/records.js';
export type { Guess, GuessOutcome } from './mechanisms/contract/guess.js';
export type { Limit } from './state/throttle/limit.js';
