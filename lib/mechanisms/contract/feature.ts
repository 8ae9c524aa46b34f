import type { Awaitable } from '../../base/awaitable.js';
import type { ComponentHost } from '../../base/options/component.js';
import type { EndpointCall } from './endpoint-call.js';
import type { EndpointError } from './endpoint-error.js';
import type { Endpoint } from './endpoint.js';
import type { NewLogin, LoginVerdict } from './login-step.js';
import type { MechanismTraits } from './mechanism-traits.js';

/** A part of an application's security that is neither a mechanism nor a store. List it in the option `features`. */
export interface Feature {
  /** Unique among the application's features. The route table and error messages show it. */
  readonly name: string;
  /**
   * Runs at boot, to resolve the classes that its options name, or to stop the boot. `describeSecurity` may read `name`
   * and `endpoints` before it. List a class, not an instance, if several applications must not share what it keeps.
   * @param path Its place among the options, for error messages.
   */
  start?(host: ComponentHost, path: string): Awaitable<void>;
  /** Whether it uses `durableRecords`, so that the boot stops without the option `credentialStore`. Default: false. */
  readonly needsCredentialStore?: boolean;
  /** What it serves under `endpointPrefix`. Default: nothing. */
  readonly endpoints?: readonly Endpoint[];
  /**
   * Decides on each new login, of any mechanism, before anything is kept of it. Steps run in the order of `features`. If
   * it throws, the request fails. Default: every login goes on.
   */
  loginStep?(login: NewLogin): Awaitable<LoginVerdict>;
  /** As the trait of this name. */
  readonly onCallerChange?: MechanismTraits['onCallerChange'];
  /**
   * May answer a navigation to any endpoint, in place of the redirect, the JSON or the error, by setting a body or a
   * redirect on `call`. The first feature that does so wins. For an error, the status is already set.
   */
  showPage?(
    call: EndpointCall,
    outcome: { readonly result?: unknown; readonly error?: EndpointError },
  ): Awaitable<void>;
}
