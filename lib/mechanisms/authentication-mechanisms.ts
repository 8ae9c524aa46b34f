import type { HttpAuthenticationMechanism } from './contract/http-authentication-mechanism.js';

/** A mechanism with its interceptors applied and every default filled in. */
export type InstalledMechanism = Required<Omit<HttpAuthenticationMechanism, 'securityScheme'>>;

/** Injectable: the application's mechanisms in order, for a `mechanismHandler`. */
export abstract class AuthenticationMechanisms implements Iterable<InstalledMechanism> {
  /** In the order of the `mechanisms` option. */
  abstract [Symbol.iterator](): Iterator<InstalledMechanism>;
  /** @throws SecurityConfigurationError if no mechanism has this name. */
  abstract get(name: string): InstalledMechanism;
}
