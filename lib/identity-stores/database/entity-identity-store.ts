import type { DeepPartial, EntityTarget, FindOptionsWhere, ObjectLiteral } from 'typeorm';
import * as v from 'valibot';
import type { Awaitable } from '../../base/awaitable.js';
import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { nonEmptyText, optionsObject, parseOptions, invalidOption } from '../../base/options/parse-options.js';
import type { NewAccount } from '../account-source.js';
import type { IdentityStore } from '../identity-store.js';
import { EntityCallerTable } from './entity-caller-table.js';
import { tableStoreEntries, type TableStoreOptions } from './table-store-options.js';
import { tableStore } from './table-store.js';

/** The options of `entityIdentityStore`. Without `useFor`, the store is used for whatever it has a column for. */
export interface EntityIdentityStoreOptions<Entity extends ObjectLiteral = ObjectLiteral> extends TableStoreOptions {
  /** An entity's class, schema or name. */
  entity: EntityTarget<Entity>;
  /** The property that holds the caller's name. */
  nameColumn: string;
  /** The property that holds the stored hash; it may have `select: false`. Needed for `VALIDATE`. */
  passwordColumn?: string;
  /** A property with a group or a list of them, or a path through relations: `roles.name`. Needed for `PROVIDE_GROUPS`. */
  groupsColumn?: string;
  /** The property that becomes `Caller.uniqueId`, usually the primary key. Default: callers have no id. */
  idColumn?: string;
  /** The property that holds the address for an account's mail. Default: none. */
  emailColumn?: string;
  /** The property that says whether the address is proved: a boolean, or the date when it was. Default: none. */
  emailVerifiedColumn?: string;
  /** Gives `Caller.principal`, which gets the caller's `name`. The entity has its eager relations. Default: none. */
  toPrincipal?: (entity: NoInfer<Entity>) => Awaitable<object>;
  /** Gives a new account's other fields; the store sets its name, hash and `emailVerifiedColumn`. Default: it creates none. */
  toEntity?: (account: NewAccount) => Awaitable<NoInfer<DeepPartial<Entity>>>;
  /** What else a caller's own columns must hold, such as `{ active: true }`. Default: nothing. */
  where?: NoInfer<FindOptionsWhere<Entity>>;
  /** Whether a weak hash is rewritten after a successful login. Default: false. */
  updateHash?: boolean;
}

// TypeORM can be set to skip such a condition, which would admit the rows that it was meant to keep out.
function hasNoGaps(condition: unknown): boolean {
  if (condition === undefined || condition === null) return false;
  const isNested = typeof condition === 'object' && condition.constructor?.name === 'Object';
  return !isNested || Object.values(condition).every(hasNoGaps);
}

const schema = optionsObject({
  ...tableStoreEntries,
  entity: v.custom<EntityTarget<ObjectLiteral>>(
    (value) => Boolean(value) && ['function', 'object', 'string'].includes(typeof value),
    "must be an entity's class, schema or name",
  ),
  nameColumn: nonEmptyText,
  passwordColumn: v.optional(nonEmptyText),
  groupsColumn: v.optional(nonEmptyText),
  idColumn: v.optional(nonEmptyText),
  emailColumn: v.optional(nonEmptyText),
  emailVerifiedColumn: v.optional(nonEmptyText),
  toPrincipal: v.optional(v.function()),
  toEntity: v.optional(v.function()),
  updateHash: v.optional(v.boolean(), false),
  where: v.optional(
    v.custom<ObjectLiteral>(
      (value) => typeof value === 'object' && !Array.isArray(value) && hasNoGaps(value),
      'must be an object of conditions, none of them undefined or null. For NULL, use IsNull()',
    ),
  ),
});

const ACCOUNT_OPTIONS = ['idColumn', 'emailColumn', 'emailVerifiedColumn', 'toPrincipal', 'toEntity'] as const;

/** Checks callers against a TypeORM entity, without SQL. Soft-deleted rows are nobody. */
export function entityIdentityStore<Entity extends ObjectLiteral>(
  options: EntityIdentityStoreOptions<Entity>,
): ComponentDefinition<IdentityStore> {
  return defineComponent((host, path) => {
    const settings = parseOptions(schema, options, path);
    const { passwordColumn, idColumn, toPrincipal, toEntity } = settings;
    const idle = passwordColumn ? undefined : ACCOUNT_OPTIONS.find((option) => settings[option] !== undefined);
    if (idle)
      throw invalidOption(`${path}.${idle}`, 'needs passwordColumn, since without it the store only gives groups');
    return tableStore(host, path, {
      options,
      settings,
      needs: {
        VALIDATE: { option: 'passwordColumn', given: settings.passwordColumn !== undefined },
        PROVIDE_GROUPS: { option: 'groupsColumn', given: settings.groupsColumn !== undefined },
      },
      rewrite: { option: 'updateHash', given: settings.updateHash },
      accounts: { findsById: idColumn !== undefined, toPrincipal, toEntity },
      open: (dataSource) => new EntityCallerTable(dataSource, settings, path, host.log),
    });
  });
}
