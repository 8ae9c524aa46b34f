import { loadWithPeers } from '../../base/options/optional-peer.js';
import { parseOptions } from '../../base/options/parse-options.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import type { MechanismDescription } from '../mechanism-description.js';
import type { OpenIdAuthenticationOptions } from './openid-options.js';
import { openIdSchema } from './openid-schema.js';

/** OpenID Connect (§2.4.4): the code flow with PKCE. The provider is first contacted at the first login. */
export function openIdAuthentication(options: OpenIdAuthenticationOptions): BuiltInMechanism {
  const describe = (path: string): MechanismDescription => {
    const { name } = parseOptions(openIdSchema, options, path);
    return { name, usesSession: true, grantsScopes: true };
  };
  return defineMechanism(
    options,
    async (host, path) => {
      const settings = parseOptions(openIdSchema, options, path);
      const { createOpenIdMechanism } = await loadWithPeers(
        'openid-client jose',
        path,
        () => import('./openid-mechanism.js'),
      );
      return createOpenIdMechanism(settings, host, path);
    },
    describe,
  );
}
