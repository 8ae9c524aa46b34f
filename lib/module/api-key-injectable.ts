import { SecurityConfigurationError } from '../base/security-error.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import { keyPrefixIn } from '../mechanisms/api-key/api-key-authentication.js';
import type { ApiKeys } from '../mechanisms/api-key/api-keys.js';
import { KeyManager } from '../mechanisms/api-key/key-manager.js';
import { waysToFind } from '../state/logins/ways-to-find.js';
import type { SecurityRuntime } from './security-runtime.js';

async function managerOf(runtime: SecurityRuntime): Promise<ApiKeys> {
  const asking = runtime.scope?.caller;
  const application = await runtime.whenStarted();
  const prefix = keyPrefixIn(application.components.mechanisms.traits);
  if (prefix === undefined) throw new SecurityConfigurationError('ApiKeys needs apiKeyAuthentication() in mechanisms.');
  const delegates = (caller: unknown): boolean => {
    const mechanism = (caller as Partial<Caller> | undefined)?.mechanism;
    return mechanism !== undefined && application.traitsOf(mechanism).some((each) => each.delegatesAccess);
  };
  return new KeyManager(application, prefix, {
    isDelegated: (who) => delegates(asking) || delegates(who),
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
