import { IdentityStoreHandler, IdentityStores, UsernamePasswordCredential } from 'nestjs-jakarta-security';
import { accountsOf } from '../../lib/identity-stores/store-accounts.js';
import { startPart } from './own-part.js';

const plain = ({ principal, groups, uniqueId }) => ({ ...principal, groups: groups.toSorted(), uniqueId });

/** An application with these stores. `find` and `login` give the principal's fields, groups and id, or else the status. */
export async function startFinding(identityStores, security = {}) {
  const app = await startPart('express', { identityStores, throttle: false, ...security });
  const handler = app.nest.get(IdentityStoreHandler);
  const store = [...app.nest.get(IdentityStores)][0]!;
  return {
    ...app,
    store,
    accounts: accountsOf(store)!,
    logged: (text: string) => app.logs.filter((line) => line.includes(text)),
    find: async (who): Promise<any> => {
      const found = await app.services.findCaller(typeof who === 'string' ? { name: who } : who);
      return found.status === 'found' ? plain(found.login as never) : found.status;
    },
    login: async (name: string, password = 'secret1'): Promise<any> => {
      const result = await handler.validate(new UsernamePasswordCredential(name, password));
      const { status, callerPrincipal: principal, callerGroups: groups, callerUniqueId: uniqueId } = result;
      return status === 'VALID' ? plain({ principal, groups, uniqueId }) : status;
    },
  };
}

export type Finding = Awaited<ReturnType<typeof startFinding>>;
