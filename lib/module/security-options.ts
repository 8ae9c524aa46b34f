import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import * as v from 'valibot';
import {
  constraintSchema,
  roleName,
  type SecurityConstraint,
} from '../authorization/resources/constraints/security-constraint.js';
import type { Awaitable } from '../base/awaitable.js';
import { type Component, componentSchema } from '../base/options/component.js';
import { optionsObject, parseOptions } from '../base/options/parse-options.js';
import { type CsrfOptions, csrfSchema, originSchema } from '../http/cross-site-check.js';
import { baseUrlSchema } from '../http/public-url.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import type { Principal } from '../identity-stores/caller/caller-principal.js';
import type { IdentityStoreHandler } from '../identity-stores/identity-store-handler.js';
import type { IdentityStore } from '../identity-stores/identity-store.js';
import type { Feature } from '../mechanisms/contract/feature.js';
import type {
  HttpAuthenticationMechanism,
  HttpAuthenticationMechanismHandler,
} from '../mechanisms/contract/http-authentication-mechanism.js';
import { endpointPathSchema } from '../pipeline/endpoints/endpoint-schema.js';
import type { CredentialStore } from '../state/credentials/credential-store.js';
import type { RememberMeIdentityStore } from '../state/remember-me/remember-me-identity-store.js';
import { type SessionOptions, sessionSchema } from '../state/sessions/session-options.js';
import { type ThrottleOptions, throttleSchema } from '../state/throttle/throttle-options.js';
import { type LoggingOptions, loggingSchema } from './logging-options.js';

/** The options of `SecurityModule`. A component is a built-in factory's result, an instance, or a class. */
export interface SecurityOptions {
  /** In the order in which they are asked. Default: none. */
  mechanisms?: readonly Component<HttpAuthenticationMechanism>[];
  /** Replaces the routing among the mechanisms. Default: each is asked in turn. */
  mechanismHandler?: Component<HttpAuthenticationMechanismHandler>;
  /** They are asked by priority. Default: none. */
  identityStores?: readonly Component<IdentityStore>[];
  /** Replaces the way in which the stores' answers are combined. Default: as §3.2.4 has it. */
  identityStoreHandler?: Component<IdentityStoreHandler>;
  /** Further parts, which serve endpoints or have a say in every login. Default: none. */
  features?: readonly Component<Feature>[];
  /** Where features and mechanisms serve their endpoints. `setGlobalPrefix` does not move it. Default: `/auth`. */
  endpointPrefix?: string;
  /** What an endpoint tells a client of its caller, as after a login. Default: `{ name, roles }`. */
  describeCaller?: (caller: Caller) => unknown;
  /** Protect URLs, static files and mounted middleware included. Default: none. */
  constraints?: readonly SecurityConstraint[];
  /** Whether a route needs a caller unless it has `@PermitAll()`. Default: false. */
  protectAllRoutes?: boolean;
  /** The roles of each group. A group that is not named here is its own role. Default: none. */
  groupRoles?: Readonly<Record<string, readonly (string | number)[]>>;
  /** The roles that each role includes. Default: none. */
  roleHierarchy?: Readonly<Record<string, readonly (string | number)[]>>;
  /** Keeps the tokens of every mechanism that has remember-me. Required if any has. */
  rememberMeIdentityStore?: Component<RememberMeIdentityStore>;
  /** Keeps what must never be lost, such as API keys. Required if a mechanism or a feature has such records. */
  credentialStore?: Component<CredentialStore>;
  /**
   * The application's principal classes, so that they come back from a session with their class and fields. Default:
   * none.
   */
  principalTypes?: readonly Type<Principal>[];
  /** The URL at which browsers see the application. Default: the platform's view, through the proxies it trusts. */
  baseURL?: string;
  /** Keys of at least 32 bytes for whatever is sealed. The first seals and all open. Default: random for the process. */
  secrets?: readonly string[];
  /** Where sessions are kept, their cookie and their timeouts. Default: in memory, with `SessionOptions`' defaults. */
  session?: SessionOptions;
  /**
   * The origins of your own pages that are served elsewhere, such as `https://app.example.com`. They may use the caller's
   * cookies and read every response: this sets up CORS, the CSRF check and SameSite for them. Default: none.
   */
  frontendOrigins?: readonly string[];
  /** Refuses unsafe cross-site requests that use the caller's cookies or post a login. Default: on. */
  csrf?: CsrfOptions | false;
  /** Answers 429 after too many wrong passwords. Default: on. */
  throttle?: ThrottleOptions | false;
  /** What is logged beside warnings and faults. Default: nothing. */
  logging?: LoggingOptions;
}

/** The argument of `SecurityModule.forRoot`. */
export interface SecurityModuleOptions extends SecurityOptions {
  /** Where the dependencies of component classes come from, beside global modules. Default: none. */
  imports?: ModuleMetadata['imports'];
}

/** The argument of `SecurityModule.forRootAsync`. */
export interface SecurityModuleAsyncOptions {
  /** Where `inject` and the dependencies of component classes come from, beside global modules. Default: none. */
  imports?: ModuleMetadata['imports'];
  /** The providers that `useFactory` is given, in order. Default: none. */
  inject?: FactoryProvider['inject'];
  /** Called once, at boot. */
  useFactory(...dependencies: never[]): Awaitable<SecurityOptions>;
}

// Valibot's record() would drop a group named `constructor`, which would then be its own role.
const nameTable = v.optional(
  v.custom<Record<string, (string | number)[]>>(
    (table) =>
      typeof table === 'object' &&
      table !== null &&
      !(Symbol.iterator in table) &&
      Object.values(table).every((names) => v.is(v.array(roleName), names)),
    'must be an object whose values are arrays of role names',
  ),
  {},
);

const schema = optionsObject({
  mechanisms: v.optional(v.array(componentSchema<HttpAuthenticationMechanism>()), []),
  mechanismHandler: v.optional(componentSchema<HttpAuthenticationMechanismHandler>()),
  identityStores: v.optional(v.array(componentSchema<IdentityStore>()), []),
  identityStoreHandler: v.optional(componentSchema<IdentityStoreHandler>()),
  features: v.optional(v.array(componentSchema<Feature>()), []),
  endpointPrefix: v.optional(endpointPathSchema, '/auth'),
  describeCaller: v.optional(
    v.custom<(caller: Caller) => unknown>((value) => typeof value === 'function', 'must be a function'),
  ),
  constraints: v.optional(v.array(constraintSchema), []),
  protectAllRoutes: v.optional(v.boolean(), false),
  groupRoles: nameTable,
  roleHierarchy: nameTable,
  rememberMeIdentityStore: v.optional(componentSchema<RememberMeIdentityStore>()),
  credentialStore: v.optional(componentSchema<CredentialStore>()),
  principalTypes: v.optional(
    v.array(v.custom<Type<Principal>>((type) => typeof type === 'function', 'must be a class')),
    [],
  ),
  baseURL: v.optional(baseUrlSchema),
  secrets: v.optional(
    v.array(v.pipe(v.string(), v.minBytes(32, 'must have at least 32 bytes. Make one with: openssl rand -base64 32'))),
    [],
  ),
  session: v.optional(sessionSchema, {}),
  frontendOrigins: v.optional(v.array(originSchema), []),
  csrf: v.optional(csrfSchema, {}),
  throttle: v.optional(throttleSchema, {}),
  logging: v.optional(loggingSchema, {}),
});

/** The options, checked and with their defaults. */
export type SecuritySettings = v.InferOutput<typeof schema>;

export function parseSecurityOptions(options: unknown): SecuritySettings {
  return parseOptions(schema, options, '');
}
