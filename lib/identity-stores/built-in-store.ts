import * as v from 'valibot';
import { type StoreOption, storeOption } from '../base/options/dynamic-option.js';
import { nonEmptyText } from '../base/options/parse-options.js';
import { UsernamePasswordCredential } from './credentials/username-password-credential.js';
import {
  BOTH_VALIDATION_TYPES,
  type IdentityStore,
  type ValidationType,
  type ValidationTypes,
} from './identity-store.js';
import type { HasAccounts } from './store-accounts.js';

/** The options that every built-in identity store takes. */
export interface IdentityStoreOptions {
  /** The `source` of this store's callers. Default: `accounts`, `database`, `ldap` or `memory`. */
  id?: string;
  /** Lower numbers are asked first. Default: 70 for accounts and a database, 80 for a directory, 90 for memory. */
  priority?: StoreOption<number>;
  /** Default: both `VALIDATE` and `PROVIDE_GROUPS`. */
  useFor?: StoreOption<ValidationTypes>;
  /** For a groups-only store: the store ids and issuers whose callers it serves, or `'*'` for all. */
  forSources?: '*' | readonly string[];
}

export interface StoreSettings {
  id: string;
  priority: () => number;
  useFor: () => readonly ValidationType[];
  forSources?: '*' | readonly string[] | undefined;
}

const validationTypes = v.pipe(
  v.unknown(),
  v.transform((types) => (types instanceof Set ? [...(types as Set<unknown>)] : types)),
  v.array(v.picklist(BOTH_VALIDATION_TYPES)),
  v.nonEmpty('must hold VALIDATE, PROVIDE_GROUPS or both'),
);

/** The schema entries of `IdentityStoreOptions`, to spread into a store's own. */
export function storeSettingEntries(
  id: string,
  priority: number,
): {
  id: v.OptionalSchema<v.GenericSchema<unknown, string>, string>;
  priority: v.OptionalSchema<v.GenericSchema<unknown, () => number>, number>;
  useFor: v.OptionalSchema<v.GenericSchema<unknown, () => readonly ValidationType[]>, readonly ValidationType[]>;
  forSources: v.OptionalSchema<v.GenericSchema<unknown, '*' | string[]>, undefined>;
} {
  return {
    id: v.optional(nonEmptyText, id),
    priority: v.optional(storeOption('priority', v.pipe(v.number(), v.finite())), priority),
    useFor: v.optional(storeOption('useFor', validationTypes), BOTH_VALIDATION_TYPES),
    forSources: v.optional(v.union([v.literal('*'), v.array(nonEmptyText)])),
  };
}

/** Completes a built-in store that checks names and passwords with what its settings declare. */
export function passwordStore(
  settings: StoreSettings,
  behaviour: Pick<IdentityStore, 'validate' | 'getCallerGroups' | 'findCaller' | 'findCallerById' | 'passwordHash'> &
    HasAccounts,
): IdentityStore {
  return {
    id: settings.id,
    credentialTypes: [UsernamePasswordCredential],
    forSources: settings.forSources,
    ...behaviour,
    priority: settings.priority,
    validationTypes: settings.useFor,
  };
}
