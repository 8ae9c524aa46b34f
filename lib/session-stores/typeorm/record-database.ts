import type { DataSource, QueryResult } from 'typeorm';
import { describeError } from '../../logging/security-log.js';
import { driverFields, queryFailure } from '../../typeorm-support/query-failure.js';
import { runQuery } from '../../typeorm-support/run-query.js';
import { dialectOf } from '../../typeorm-support/sql-dialect.js';
import { RECORD_TABLE, tablePath, TAG_TABLE } from './table-names.js';

type Value = string | number;

const MAX_ATTEMPTS = 5;
const LOST_A_RACE = new Set<unknown>(['ER_LOCK_DEADLOCK', '40P01', '40001']);
const NO_SUCH_TABLE = new Set<unknown>(['ER_NO_SUCH_TABLE', '42P01']);
const MISSING_TABLES =
  `the tables ${RECORD_TABLE} and ${TAG_TABLE} are missing. Add securityMigrations to the data source's migrations ` +
  'and run them, or add securityEntities to its entities and set synchronize';

function failure(error: unknown): Error {
  if (NO_SUCH_TABLE.has(driverFields(error).code) || /no such table/.test(describeError(error))) {
    return new Error(MISSING_TABLES);
  }
  // MySQL quotes a piece of the statement, values and all, in a syntax error.
  return new Error(queryFailure(error).message.replace(/ near '.*/s, ''));
}

export function placeholders(count: number): string {
  return Array.from({ length: count }, () => '?').join(', ');
}

/** Runs single statements, and never a transaction: on SQLite all requests share one connection. */
export class RecordDatabase {
  constructor(private readonly dataSource: DataSource) {}

  get isOpen(): boolean {
    return this.dataSource.isInitialized;
  }

  get records(): string {
    return this.quoted(RECORD_TABLE);
  }

  get tags(): string {
    return this.quoted(TAG_TABLE);
  }

  async read<Row>(sql: string, values: readonly Value[]): Promise<Row[]> {
    return (await this.run(sql, values)).records as Row[];
  }

  /** Tells whether a row was affected. */
  async write(sql: string, values: readonly Value[]): Promise<boolean> {
    return ((await this.run(sql, values)).affected ?? 0) > 0;
  }

  /** Gives false if the primary key is taken. */
  insertNew(target: string, values: readonly Value[]): Promise<boolean> {
    const rest = `INTO ${target} VALUES (${placeholders(values.length)})`;
    const isMySql = dialectOf(this.dataSource) === 'mysql';
    return this.write(isMySql ? `INSERT IGNORE ${rest}` : `INSERT ${rest} ON CONFLICT DO NOTHING`, values);
  }

  private quoted(table: string): string {
    const parts = tablePath(this.dataSource, table).split('.');
    return parts.map((part) => this.dataSource.driver.escape(part)).join('.');
  }

  private async run(sql: string, values: readonly Value[]): Promise<QueryResult> {
    if (!this.isOpen) throw new Error('its data source is not initialized');
    let position = 0;
    const statement = dialectOf(this.dataSource) === 'postgres' ? sql.replace(/\?/g, () => `$${++position}`) : sql;
    // A replica could still hold a session that has ended.
    const runner = this.dataSource.createQueryRunner('master');
    try {
      for (let attempt = 1; ; attempt++) {
        try {
          return await runQuery(this.dataSource, runner, statement, values);
        } catch (error) {
          if (attempt === MAX_ATTEMPTS || !LOST_A_RACE.has(driverFields(error).code)) throw failure(error);
        }
      }
    } finally {
      await runner.release();
    }
  }
}
