import type { DataSource, QueryRunner } from 'typeorm';
import { driverFields } from '../../base/typeorm/query-failure.js';
import { onPrimary } from '../../base/typeorm/run-query.js';
import type { CallerRow } from './caller-table.js';

const SERIALIZATION_FAILURE = '40001';

/** Whether the driver is one of SQLite's, which run the whole application on one connection. */
export function isSqlite(dataSource: DataSource): boolean {
  return /sqlite|sqljs|capacitor|cordova|expo|nativescript|react-native/.test(dataSource.options.type);
}

export function holdsOnly(rows: readonly CallerRow[], hash: string): boolean {
  return rows.length === 1 && rows[0]?.hash === hash;
}

/** @throws if the new hash does not read back: a column that cut it short would lock the caller out. */
export function confirmStored(rows: readonly CallerRow[], hash: string): true {
  if (holdsOnly(rows, hash)) return true;
  throw new Error(`the new hash does not read back. It must reach the caller's row, and has ${hash.length} characters`);
}

/**
 * Runs `work` in a transaction of that isolation, or the database's usual one. Losing to another write gives `false`.
 *
 * SQLite gets no transaction, as other requests' statements would join it and be rolled back with it. There, `work`
 * must check and write in one statement.
 */
export async function inHashTransaction(
  dataSource: DataSource,
  isolation: 'REPEATABLE READ' | 'SERIALIZABLE' | undefined,
  work: (runner: QueryRunner) => Promise<boolean>,
): Promise<boolean> {
  try {
    return await onPrimary(dataSource, (runner) => {
      const run = (): Promise<boolean> => work(runner);
      if (isSqlite(dataSource)) return run();
      return isolation ? runner.manager.transaction(isolation, run) : runner.manager.transaction(run);
    });
  } catch (error) {
    const { code, sqlState } = driverFields(error);
    if (code === SERIALIZATION_FAILURE || sqlState === SERIALIZATION_FAILURE) return false;
    throw error;
  }
}
