import type { SecurityLog } from '../base/security-log.js';
import { toUniqueId } from '../base/unique-id.js';
import { isSameSource } from '../base/urls.js';
import { accountGroups } from './caller/account-groups.js';
import type { Principal } from './caller/caller-principal.js';
import { APPLICATION_SOURCE } from './caller/caller.js';
import { type CredentialValidationResult, amendResult } from './credential-validation-result.js';
import type { IdentityStoreHandler } from './identity-store-handler.js';
import type { InstalledIdentityStore } from './identity-stores.js';
import { checkedResult } from './install-store.js';
import type { StoreList } from './store-list.js';

/** Whom to find: a name, an id with its source, or a caller who has both. */
export interface Wanted {
  readonly name?: string | undefined;
  readonly uniqueId?: string | number | undefined;
  readonly source?: string | undefined;
}

/** A VALID result with all its groups, or why there is none. */
type Finding = CredentialValidationResult | 'gone' | 'unknown' | 'ambiguous';

interface Keys extends Wanted {
  readonly uniqueId: string | undefined;
}

function keysOf(who: Wanted): Keys {
  const { name, source, uniqueId } = (who as Wanted | undefined) ?? {};
  // The first release stored an empty id as it was given.
  const id = uniqueId === '' && name !== undefined ? undefined : uniqueId;
  const keys = { name, source, uniqueId: toUniqueId(id, "A caller's uniqueId") };
  const areTexts = [name, source].every((text) => text === undefined || typeof text === 'string');
  if (areTexts && (keys.uniqueId === undefined ? name : source) !== undefined) return keys;
  throw new TypeError('A caller is named by { name }, { name, source } or { uniqueId, source }.');
}

function givesCallersOf(store: InstalledIdentityStore, { source }: Keys): boolean {
  return (source === undefined || isSameSource(source, store.id)) && store.validationTypes().includes('VALIDATE');
}

function canBeAsked(store: InstalledIdentityStore, { name, uniqueId }: Keys): boolean {
  const findsById = uniqueId !== undefined && store.findCallerById !== undefined;
  const findsByName = name !== undefined && store.findCaller !== undefined;
  return findsById || findsByName;
}

/**
 * Stores find an account by an address or an old name too, and names are given out again.
 * @param isAlone Whether only this store gives callers of the source. Several may each have a caller with the id 1.
 */
function isWanted(found: CredentialValidationResult, { name, uniqueId, source }: Keys, isAlone: boolean): boolean {
  if (source === undefined) return true;
  if (!isSameSource(source, found.identityStoreId ?? APPLICATION_SOURCE)) return false;
  const hasName = found.callerPrincipal?.name === name;
  if (uniqueId === undefined) return hasName;
  return found.callerUniqueId === uniqueId && (isAlone || name === undefined || hasName);
}

async function ask(
  store: InstalledIdentityStore,
  keys: Keys,
  isAlone: boolean,
  log: SecurityLog,
): Promise<CredentialValidationResult[]> {
  const found = await (keys.uniqueId !== undefined && store.findCallerById
    ? store.findCallerById(keys.uniqueId)
    : store.findCaller?.(keys.name as string));
  if (found?.status !== 'VALID') return [];
  if (keys.uniqueId !== undefined && found.callerUniqueId === undefined) {
    log.warnOnce(
      `found without an id in ${store.id}`,
      `The identity store "${store.id}" found a caller without a callerUniqueId, so one who has an id counts as gone. Let findCaller() and findCallerById() give the id that validate() gives.`,
    );
  }
  if (!isWanted(found, keys, isAlone)) return [];
  return [store.validationTypes().includes('PROVIDE_GROUPS') ? found : amendResult(found, { groups: [] })];
}

function whyNotAsked(store: InstalledIdentityStore): string {
  const { id } = store;
  return store.findCaller
    ? `The identity store "${id}" cannot find a caller by id alone. Give the name too, or give the store findCallerById(), findAccountById() or an entity's idColumn.`
    : `The identity store "${id}" cannot find a caller without a password, so its callers are never reloaded. Give it findCaller(), or for a directory bindDn.`;
}

/** Finds a caller without a credential, with the groups that a login would give now. An outage rejects. */
export async function findCaller(
  who: Wanted,
  { stores, identityStoreHandler: handler }: { stores: StoreList; identityStoreHandler: IdentityStoreHandler },
  log: SecurityLog,
): Promise<Finding> {
  const keys = keysOf(who);
  const ofSource = [...stores].filter((store) => givesCallersOf(store, keys));
  const asked = ofSource.filter((store) => canBeAsked(store, keys));
  if (asked.length === 0) {
    const own = ofSource.find((store) => store.id === keys.source);
    if (own) log.warnOnce(`cannot find in ${own.id}`, whyNotAsked(own));
    return 'unknown';
  }
  // Mechanisms give callers of the source `application` too, with ids of their own.
  const isAlone = ofSource.length === 1 && keys.source !== APPLICATION_SOURCE;
  const [found, other] = (await Promise.all(asked.map((store) => ask(store, keys, isAlone, log)))).flat();
  if (!found) return 'gone';
  if (other) return 'ambiguous';
  if (!handler.completeCaller) {
    // The store's groups may be more than the handler lets a caller have.
    log.warnOnce(
      'handler without completeCaller',
      'A caller was not loaded, because identityStoreHandler has no completeCaller() method. Give it one that returns its argument, with the groups that its validate() would give.',
    );
    return 'unknown';
  }
  const completed = checkedResult(await handler.completeCaller(found), 'completeCaller');
  const { identityStoreId, callerUniqueId } = found;
  if (completed.status !== 'VALID') return 'gone';
  accountGroups.set(completed.callerPrincipal as Principal, completed.callerGroups);
  return amendResult(completed, { identityStoreId, callerUniqueId });
}
