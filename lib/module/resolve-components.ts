import { type ComponentHost, isDefinition } from '../base/options/component.js';
import { invalidOption } from '../base/options/parse-options.js';
import { isSameSource } from '../base/urls.js';
import { DefaultIdentityStoreHandler } from '../identity-stores/default-identity-store-handler.js';
import type { IdentityStoreHandler } from '../identity-stores/identity-store-handler.js';
import type { InstalledIdentityStore } from '../identity-stores/identity-stores.js';
import { installStore } from '../identity-stores/install-store.js';
import { providerIdentityStore } from '../identity-stores/provider-credential.js';
import { StoreList } from '../identity-stores/store-list.js';
import { type ListedStore, storeWarnings } from '../identity-stores/store-warnings.js';
import type { Feature } from '../mechanisms/contract/feature.js';
import { installMechanism } from '../mechanisms/install-mechanism.js';
import { builtInDescription } from '../mechanisms/mechanism-description.js';
import type { MechanismEntry } from '../mechanisms/mechanism-entry.js';
import { MechanismList } from '../mechanisms/mechanism-list.js';
import {
  DefaultMechanismRouter,
  HandlerMechanismRouter,
  type MechanismRouter,
} from '../mechanisms/mechanism-router.js';
import type { CredentialStore } from '../state/credentials/credential-store.js';
import { installCredentialStore } from './install-credential-store.js';
import { installFeatures } from './install-features.js';
import { inspectClass } from '../platform/nest/inspect-class.js';
import { resolveWith } from './resolve-with.js';
import type { SecuritySettings } from './security-options.js';
import { createStateServices, type StateServices } from './state-services.js';

/** What the options list, created and checked. */
export interface Components {
  readonly state: StateServices;
  readonly stores: StoreList;
  readonly identityStoreHandler: IdentityStoreHandler;
  readonly mechanisms: MechanismList;
  readonly router: MechanismRouter;
  readonly features: readonly Feature[];
  readonly credentialStore: CredentialStore | undefined;
}

/** The lists, published as soon as they exist, since a handler may read them in its constructor. */
export type ComponentLists = { -readonly [K in 'stores' | 'mechanisms']?: Components[K] };

function checkStateNeeds({ all, traits }: MechanismList, settings: SecuritySettings, host: ComponentHost): void {
  const remembering = all.find((mechanism) => mechanism.traits.some((each) => each.forgetToken !== undefined));
  if (remembering && !settings.rememberMeIdentityStore) {
    throw invalidOption(
      'rememberMeIdentityStore',
      `is required, since the mechanism ${remembering.name} has remember-me. Give it inMemoryRememberMeStore() or a shared store`,
    );
  }
  if (settings.session.store && settings.secrets.length === 0 && traits.some((each) => each.sealsSessions)) {
    throw invalidOption(
      'secrets',
      "is required, since a provider's tokens are sealed in session.store. Make one with: openssl rand -base64 32",
    );
  }
  const located = all.find((mechanism) => mechanism.traits.some((each) => each.needsBaseURL));
  if (located && settings.baseURL === undefined)
    throw invalidOption(
      'baseURL',
      `is required by the mechanism ${located.name}. Give it the application's public URL`,
    );
  if (
    process.env.NODE_ENV === 'production' &&
    !settings.session.store &&
    traits.some((each) => each.usesSession || each.mintTokens !== undefined)
  ) {
    host.log.warn(
      "Sessions are kept in this process's memory, so a restart ends them and other nodes do not see them. Set session.store to redisSessionStore() or typeOrmSessionStore().",
    );
  }
}

/** Or the OpenAPI document would differ from what is served. Describing may create a class, so only an owner is asked. */
function checkDescribedEndpoints(
  component: object,
  { traits }: MechanismEntry,
  host: ComponentHost,
  path: string,
): void {
  const served = traits.flatMap((each) => each.endpoints ?? []);
  if (!isDefinition(component) || served.length === 0) return;
  const description = builtInDescription(component, path, (type) => inspectClass(type, (token) => host.find(token)));
  const [actual, described] = [served, description?.endpoints ?? []].map((endpoints) =>
    endpoints
      .map((each) => `${each.method} ${each.path} (caller: ${each.caller ?? 'default'})`)
      .toSorted()
      .join(', '),
  );
  if (actual !== described)
    throw invalidOption(path, `serves ${actual}, but describes ${described || 'none'}. Give both the same endpoints`);
}

function issuersOf({ traits }: MechanismList): string[] {
  return traits.flatMap(({ outsideSource }) => outsideSource ?? []);
}

/** A provider's `admin` must not get the groups of the database's, unless the application says so. */
function checkSources({ all: stores }: StoreList, mechanisms: MechanismList): void {
  const issuers = issuersOf(mechanisms);
  const isOnlySource = issuers.every((issuer) => issuer !== '*' && isSameSource(issuer, issuers[0] ?? ''));
  if (isOnlySource && !stores.some((store) => store.validationTypes().includes('VALIDATE'))) return;
  const index = stores.findIndex(
    (store) => !store.validationTypes().includes('VALIDATE') && store.forSources === undefined,
  );
  if (index < 0) return;
  throw invalidOption(
    `identityStores[${index}].forSources`,
    "is required, since callers come from more than one source and a name is unique only within one. List the store ids and issuers whose callers it serves, or give '*'",
  );
}

export async function resolveComponents(
  settings: SecuritySettings,
  host: ComponentHost,
  lists: ComponentLists,
): Promise<Components> {
  const state = await createStateServices(settings, host);
  const installedStores: InstalledIdentityStore[] = [];
  const listed: ListedStore[] = [];
  for (const [index, component] of settings.identityStores.entries()) {
    const path = `identityStores[${index}]`;
    const store = await host.resolve(component, path);
    installedStores.push(installStore(store, path));
    listed.push({ store, path, isBuiltIn: isDefinition(component) });
  }
  const stores = (lists.stores = new StoreList(installedStores));

  const entries: MechanismEntry[] = [];
  for (const [index, mechanism] of settings.mechanisms.entries()) {
    const path = `mechanisms[${index}]`;
    const entry = await installMechanism(mechanism, host, path);
    checkDescribedEndpoints(mechanism, entry, host, path);
    entries.push(entry);
  }
  const mechanisms = (lists.mechanisms = new MechanismList(entries));
  for (const { name, onlyWhereNamed } of entries) if (onlyWhereNamed) state.callers.onlyWhereNamed.add(name);
  if (mechanisms.traits.some((traits) => traits.outsideSource !== undefined)) {
    checkSources(stores, mechanisms);
    stores.all.push(installStore(providerIdentityStore, 'identityStores'));
  }
  const identityStoreHandler = settings.identityStoreHandler
    ? await resolveWith(['validate'], settings.identityStoreHandler, host, 'identityStoreHandler')
    : new DefaultIdentityStoreHandler(stores, host.log);
  const router = settings.mechanismHandler
    ? new HandlerMechanismRouter(
        await resolveWith(['validateRequest'], settings.mechanismHandler, host, 'mechanismHandler'),
        mechanisms,
      )
    : new DefaultMechanismRouter(mechanisms);

  const features = await installFeatures(settings.features, host);
  checkStateNeeds(mechanisms, settings, host);
  const credentialStore = await installCredentialStore(settings, host, { mechanisms, features }, listed);
  const issuers = settings.identityStoreHandler ? undefined : issuersOf(mechanisms);
  for (const warning of storeWarnings(listed, issuers)) host.log.warn(warning);
  return { state, stores, identityStoreHandler, mechanisms, router, features, credentialStore };
}
