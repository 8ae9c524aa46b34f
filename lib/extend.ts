// The application and the request
export type { SecurityServices } from './mechanisms/contract/security-services.js';
export type { SecurityExchange } from './mechanisms/contract/security-exchange.js';
export type { SecurityLog } from './base/security-log.js';
export type { Sealer } from './base/options/sealer.js';

// Mechanisms

// Features and endpoints

// The login gate

// Records, the throttle and events
