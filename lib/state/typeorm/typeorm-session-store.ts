import { setTimeout as delay } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import * as v from 'valibot';
import { type ComponentDefinition, type ComponentHost, defineComponent } from '../../base/options/component.js';
import { invalidOption, optionsObject, parseOptions } from '../../base/options/parse-options.js';
import {
  dataSourceFinder,
  type DataSourceLookup,
  dataSourceLookupSchema,
  DEFAULT_DATA_SOURCE,
} from '../../base/typeorm/data-source-lookup.js';
import type { SessionStore } from '../sessions/session-store.js';
import { STRANGER_BOUNDS } from '../stranger-bounds.js';
import { ExpirySweeper } from './expiry-sweeper.js';
import { KindLimit } from './kind-limit.js';
import { RecordDatabase, RenamedColumnsError } from './record-database.js';
import { entityOf, RECORD_TABLE, TAG_TABLE } from './table-names.js';
import { TableRecords } from './table-records.js';

/** The options of `typeOrmSessionStore`. */
export interface TypeOrmSessionStoreOptions {
  /** The name of an `@nestjs/typeorm` data source, or a `DataSource`. Default: the default data source. */
  dataSourceLookup?: DataSourceLookup;
}

const SUPPORTED_DRIVERS = ['postgres', 'mysql', 'mariadb', 'sqljs', 'sqlite', 'better-sqlite3'];
const BOOT_SWEEP_WAIT_MS = 2000;

export const typeOrmEntries = { dataSourceLookup: v.optional(dataSourceLookupSchema, DEFAULT_DATA_SOURCE) };

/** A naming strategy that renames the entities' columns does no harm while the tables are the migration's. */
async function refuseRenamedColumns(dataSource: DataSource, records: TableRecords, path: string): Promise<void> {
  const columns = entityOf(dataSource, RECORD_TABLE)?.columns ?? [];
  if (columns.every((column) => column.databaseName === column.givenDatabaseName)) return;
  await records.find('').catch((error: unknown) => {
    if (error instanceof RenamedColumnsError) throw invalidOption(path, `cannot work: ${error.message}`);
  });
}

export async function supportedDataSource(
  host: ComponentHost,
  path: string,
  lookup: DataSourceLookup,
): Promise<DataSource> {
  const dataSource = (await dataSourceFinder(host, path))(lookup);
  const { type } = dataSource.options;
  if (!SUPPORTED_DRIVERS.includes(type)) {
    throw invalidOption(`${path}.dataSourceLookup`, `is of type ${type}. Use one of: ${SUPPORTED_DRIVERS.join(', ')}`);
  }
  return dataSource;
}

export async function openTableRecords(
  host: ComponentHost,
  path: string,
  { dataSourceLookup }: Required<TypeOrmSessionStoreOptions>,
): Promise<SessionStore> {
  const dataSource = await supportedDataSource(host, path, dataSourceLookup);
  const database = new RecordDatabase(dataSource, [RECORD_TABLE, TAG_TABLE]);
  const limits = new Map(
    [...STRANGER_BOUNDS].map(([kind, bound]) => [kind, new KindLimit(database, kind, bound, host.log)]),
  );
  const records = new TableRecords(database, limits);
  await refuseRenamedColumns(dataSource, records, path);
  const sweeper = new ExpirySweeper(database, host.log);
  host.onShutdown(() => sweeper.stop());
  // This reports missing tables at boot. It does not fail the boot, since the application may yet run its migrations.
  await Promise.race([sweeper.sweep(), delay(BOOT_SWEEP_WAIT_MS, undefined, { ref: false })]);
  return records;
}

/** Keeps sessions in the tables of `securityEntities` or `securityMigrations`, for every node of the application. */
export function typeOrmSessionStore(options: TypeOrmSessionStoreOptions = {}): ComponentDefinition<SessionStore> {
  return defineComponent((host, path) =>
    openTableRecords(host, path, parseOptions(optionsObject(typeOrmEntries), options, path)),
  );
}
