import * as v from 'valibot';
import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { type StoreOption, storeOption } from '../../base/options/dynamic-option.js';
import { optionsObject, parseOptions, nonEmptyText, invalidOption } from '../../base/options/parse-options.js';
import type { IdentityStore } from '../identity-store.js';
import { SqlCallerTable } from './sql-caller-table.js';
import { tableStoreEntries, type TableStoreOptions } from './table-store-options.js';
import { tableStore } from './table-store.js';

/** The options of `databaseIdentityStore`. Without `useFor`, the store is used for whatever it has a query for. */
export interface DatabaseIdentityStoreOptions extends TableStoreOptions {
  /**
   * Every `?` stands for the caller's name. The first column is the stored hash; a second, if there is one, is the name
   * as the database spells it. Needed for `VALIDATE`.
   */
  callerQuery?: StoreOption<string>;
  /**
   * The name of a further column of `callerQuery`'s result, anywhere after the hash. It becomes `Caller.uniqueId`, and
   * is never read as the caller's name. Default: callers have no id.
   */
  idColumn?: string;
  /** Every `?` stands for the caller's name. The first column of each row is a group. Needed for `PROVIDE_GROUPS`. */
  groupsQuery?: StoreOption<string>;
  /**
   * Rewrites a weak hash after a successful login. It has two `?`: the new hash, then the name as the database spells
   * it. Default: the store never writes.
   */
  updateHashQuery?: StoreOption<string>;
}

const schema = optionsObject({
  ...tableStoreEntries,
  callerQuery: v.optional(storeOption('callerQuery', v.string()), ''),
  idColumn: v.optional(nonEmptyText),
  groupsQuery: v.optional(storeOption('groupsQuery', v.string()), ''),
  updateHashQuery: v.optional(storeOption('updateHashQuery', v.string()), ''),
});

/** Checks callers against the application's own tables, with SQL: `@DatabaseIdentityStoreDefinition` (§3.4.2). */
export function databaseIdentityStore(options: DatabaseIdentityStoreOptions): ComponentDefinition<IdentityStore> {
  return defineComponent((host, path) => {
    const settings = parseOptions(schema, options, path);
    if (settings.idColumn && !options.callerQuery) throw invalidOption(`${path}.idColumn`, 'needs callerQuery');
    return tableStore(host, path, {
      options,
      settings,
      needs: {
        VALIDATE: { option: 'callerQuery', given: Boolean(options.callerQuery) },
        PROVIDE_GROUPS: { option: 'groupsQuery', given: Boolean(options.groupsQuery) },
      },
      rewrite: { option: 'updateHashQuery', given: Boolean(options.updateHashQuery) },
      open(dataSource): SqlCallerTable {
        const table = new SqlCallerTable(dataSource, settings, path, host.log);
        for (const option of ['callerQuery', 'groupsQuery'] as const) {
          if (options[option] && typeof options[option] === 'string') table.checked(option);
        }
        if (options.updateHashQuery && typeof options.updateHashQuery === 'string') table.prepareUpdate();
        return table;
      },
    });
  });
}
