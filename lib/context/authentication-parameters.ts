import type { Credential } from '../identity-stores/credentials/credential.js';

/** What `SecurityContext.authenticate` hands to the mechanism. */
export interface AuthenticationParameters {
  /** A credential that the application has collected. */
  readonly credential?: Credential | undefined;
  /** Abandons any login dialog that is under way. Default: false. */
  readonly newAuthentication?: boolean | undefined;
  /** Whether to set a remember-me cookie. Ignored where remember-me is not configured. Default: as configured. */
  readonly rememberMe?: boolean | undefined;
  /** The name of the one mechanism to ask. Default: those that apply to the request. */
  readonly mechanism?: string | undefined;
}
