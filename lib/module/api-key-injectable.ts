import { SecurityConfigurationError } from '../base/security-error.js';
import { keyPrefixIn } from '../mechanisms/api-key/api-key-authentication.js';
import type { ApiKeys } from '../mechanisms/api-key/api-keys.js';
import { KeyManager } from '../mechanisms/api-key/key-manager.js';
import { isDelegate } from '../pipeline/gate/delegates.js';
import { waysToFind } from '../state/logins/ways-to-find.js';
import type { SecurityRuntime } from './security-runtime.js';

async function managerOf(runtime: SecurityRuntime): Promise<ApiKeys> {
  const asking = runtime.scope?.caller;
  const application = await runtime.whenStarted();
  const prefix = keyPrefixIn(application.components.mechanisms.traits);
  if (prefix === undefined) throw new SecurityConfigurationError('ApiKeys needs apiKeyAuthentication() in mechanisms.');
  return new KeyManager(application, prefix, {
    isDelegated: (who) => isDelegate({ application }, asking) || isDelegate({ application }, who),
    recheckConnections: (owner) => application.sessions.revocations.markChanged(waysToFind(owner), false),
  });
}

export function apiKeysOf(runtime: SecurityRuntime): ApiKeys {
  return {
    create: async (who, options) => (await managerOf(runtime)).create(who, options),
    list: async (who) => (await managerOf(runtime)).list(who),
    revoke: async (who, id) => (await managerOf(runtime)).revoke(who, id),
  };
}
