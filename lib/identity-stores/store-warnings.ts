import { APPLICATION_SOURCE } from './caller/caller.js';
import { UsernamePasswordCredential } from './credentials/username-password-credential.js';
import { BOTH_VALIDATION_TYPES, type IdentityStore, type ValidationType } from './identity-store.js';

/** A store as the application listed it, before its defaults are filled in. */
export interface ListedStore {
  readonly store: IdentityStore;
  readonly path: string;
  readonly isBuiltIn: boolean;
}

interface Use extends ListedStore {
  readonly id: string;
  readonly types: readonly ValidationType[];
}

/** Nothing for a store whose answer needs a request, such as one that looks at the tenant. */
function useOf(listed: ListedStore): Use[] {
  const { store } = listed;
  try {
    const types = [...(store.validationTypes?.() ?? BOTH_VALIDATION_TYPES)];
    return [{ ...listed, id: store.id ?? APPLICATION_SOURCE, types }];
  } catch {
    return [];
  }
}

function validates({ store, types }: Use): boolean {
  return store.validate !== undefined && types.includes('VALIDATE');
}

function isGroupsOnly({ types }: Use): boolean {
  return types.includes('PROVIDE_GROUPS') && !types.includes('VALIDATE');
}

function takesPasswords({ store: { credentialTypes } }: Use): boolean {
  const { prototype } = UsernamePasswordCredential;
  const related = (type: { prototype: unknown }): boolean =>
    type.prototype === prototype ||
    type.prototype instanceof UsernamePasswordCredential ||
    Object.prototype.isPrototypeOf.call(type.prototype, prototype);
  return credentialTypes?.some(related) ?? true;
}

function pathsOf(uses: readonly Use[]): string {
  return uses.map(({ path }) => path).join(' and ');
}

/** One `id` on a store for passwords and a store for another credential says that they hold the same people. */
function* sharedSources(validators: readonly Use[]): Generator<{ id: string; paths: string }> {
  for (const id of new Set(validators.map((use) => use.id))) {
    const sharing = validators.filter((use) => use.id === id && (use.store.id === undefined || takesPasswords(use)));
    if (sharing.length > 1) yield { id, paths: pathsOf(sharing) };
  }
}

/** The paths of each group of stores whose users cannot be told apart. */
export function storesThatShareASource(listed: readonly ListedStore[]): string[] {
  return Array.from(sharedSources(listed.flatMap(useOf).filter(validates)), ({ paths }) => paths);
}

function neverAsked(use: Use): string | undefined {
  const { store, path, types } = use;
  if (validates(use) || (isGroupsOnly(use) && store.getCallerGroups)) return undefined;
  return store.validate
    ? `${path} is never asked: its validationTypes() lacks 'VALIDATE'. Add that, or return ['PROVIDE_GROUPS'] and give it a getCallerGroups() method.`
    : `${path} has no validate(), and is never asked for groups: its validationTypes() ${store.validationTypes ? `gives [${types.join(', ')}]` : 'is missing'}. Give it validationTypes() that returns ['PROVIDE_GROUPS'].`;
}

function sourcesFault(use: Use, validators: readonly Use[], known: readonly string[] | undefined): string | undefined {
  const { path, store } = use;
  const { forSources } = store;
  if (!isGroupsOnly(use)) {
    if (forSources === undefined || forSources === '*' || !validates(use)) return undefined;
    return `${path}.forSources has no effect, since a store that validates gives groups to its own callers only. For other sources, add a store with useFor: ['PROVIDE_GROUPS'].`;
  }
  if (forSources === undefined) {
    if (validators.length < 2) return undefined;
    return `${path} gives its groups by name to the users of ${pathsOf(validators)}, who may be different people. Set its forSources to the ids of the stores that it serves, or to '*' for all.`;
  }
  const unknown = [forSources].flat().find((id) => id !== '*' && !id.includes('://') && known?.includes(id) === false);
  if (unknown === undefined) return undefined;
  return `${path}.forSources lists "${unknown}", from which no user comes. The sources are: ${known?.join(', ') || 'none'}.`;
}

/**
 * What is allowed in a list of stores, but rarely meant.
 * @param issuers The sources outside the stores, or `undefined` if the application's own handler combines the stores.
 */
export function storeWarnings(listed: readonly ListedStore[], issuers: readonly string[] | undefined): string[] {
  const uses = listed.flatMap(useOf);
  const validators = uses.filter(validates);
  const warnings = Array.from(
    sharedSources(validators),
    ({ id, paths }) =>
      `${paths} share the source "${id}", so two users with the same name count as one: revoking one ends the logins of both. Give each store an \`id\` of its own.`,
  );
  if (!issuers) return warnings;
  // A result of the application's own store may name any source.
  const allKnown = uses.length === listed.length && validators.every((use) => use.isBuiltIn) && !issuers.includes('*');
  const known = allKnown ? [...validators.map(({ id }) => id), ...issuers] : undefined;
  return warnings.concat(uses.flatMap((use) => neverAsked(use) ?? sourcesFault(use, validators, known) ?? []));
}
