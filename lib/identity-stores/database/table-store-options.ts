import type { Type } from '@nestjs/common';
import * as v from 'valibot';
import { type StoreOption, storeOption } from '../../base/options/dynamic-option.js';
import { wholeNumber } from '../../base/options/parse-options.js';
import {
  type DataSourceLookup,
  dataSourceLookupSchema,
  DEFAULT_DATA_SOURCE,
} from '../../base/typeorm/data-source-lookup.js';
import { type IdentityStoreOptions, storeSettingEntries } from '../built-in-store.js';
import type { PasswordHash } from '../password-hashes/password-hash.js';
import { storeHashEntries } from '../password-hashes/store-hash.js';

/** What both database stores take. Here `useFor` defaults to whatever the store has a query or a column for. */
export interface TableStoreOptions extends IdentityStoreOptions {
  /** The name of an `@nestjs/typeorm` data source, or a `DataSource`. Default: the default data source. */
  dataSourceLookup?: StoreOption<DataSourceLookup>;
  /** A class, of which the store gets an instance of its own, or an instance. Default: `Pbkdf2PasswordHash`. */
  hashAlgorithm?: Type<PasswordHash> | PasswordHash;
  /** Given to the hash's `initialize`. Functions are read once, at boot. Default: none. */
  hashAlgorithmParameters?: StoreOption<Readonly<Record<string, StoreOption<string | number>>>>;
  /** How long to wait for each query, its connection included. Default: 5000. */
  timeoutMs?: StoreOption<number>;
}

/** The schema entries of `TableStoreOptions`, to spread into a store's own. */
export const tableStoreEntries = {
  ...storeSettingEntries('database', 70),
  dataSourceLookup: v.optional(storeOption('dataSourceLookup', dataSourceLookupSchema), DEFAULT_DATA_SOURCE),
  ...storeHashEntries,
  timeoutMs: v.optional(storeOption('timeoutMs', wholeNumber(1)), 5000),
};

export type TableStoreSettings = v.InferOutput<v.ObjectSchema<typeof tableStoreEntries, undefined>>;
