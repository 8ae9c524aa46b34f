import type { ComponentHost } from '../base/options/component.js';
import { invalidOption } from '../base/options/parse-options.js';
import { type ListedStore, storesThatShareASource } from '../identity-stores/store-warnings.js';
import type { Feature } from '../mechanisms/contract/feature.js';
import type { SecurityServices } from '../mechanisms/contract/security-services.js';
import type { MechanismList } from '../mechanisms/mechanism-list.js';
import type { CredentialStore } from '../state/credentials/credential-store.js';
import { CredentialTable } from '../state/credentials/credential-table.js';
import { guardedCredentialStore } from '../state/credentials/guarded-credential-store.js';
import { resolveWith } from './resolve-with.js';
import type { SecuritySettings } from './security-options.js';

/** Resolves the option, or stops the boot if a part needs it. */
export async function installCredentialStore(
  { credentialStore }: SecuritySettings,
  host: ComponentHost,
  { mechanisms, features }: { mechanisms: MechanismList; features: readonly Feature[] },
  stores: readonly ListedStore[],
): Promise<CredentialStore | undefined> {
  if (!credentialStore) {
    const needy =
      mechanisms.all.find(({ traits }) => traits.some((each) => each.needsCredentialStore)) ??
      features.find((feature) => feature.needsCredentialStore);
    if (!needy) return undefined;
    throw invalidOption(
      'credentialStore',
      `is required, since ${needy.name} keeps its records there. Give it typeOrmCredentialStore(), or in a test inMemoryCredentialStore()`,
    );
  }
  const [sharing] = storesThatShareASource(stores);
  if (sharing) {
    throw invalidOption(
      'credentialStore',
      `cannot tell the users of ${sharing} apart, since they share a source and may have the same ids. Give each store an \`id\` of its own`,
    );
  }
  const methods = ['get', 'create', 'update', 'delete', 'find'] as const;
  return guardedCredentialStore(await resolveWith(methods, credentialStore, host, 'credentialStore'));
}

export function credentialTableOf(
  store: CredentialStore,
  services: Pick<SecurityServices, 'findCaller'>,
): CredentialTable {
  return new CredentialTable(store, async (who) => {
    const found = await services.findCaller(who);
    if (found.status !== 'found') return found.status === 'unknown' ? 'unknown' : undefined;
    const { principal, source, uniqueId } = found.login;
    return { name: principal.name, source, uniqueId };
  });
}
