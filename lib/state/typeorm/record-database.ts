import type { DataSource, QueryResult } from 'typeorm';
import { describeError } from '../../base/security-log.js';
import { driverFields, queryFailure } from '../../base/typeorm/query-failure.js';
import { onPrimary, runQuery } from '../../base/typeorm/run-query.js';
import { dialectOf, type SqlDialect } from '../../base/typeorm/sql-dialect.js';
import { entityOf, RECORD_TABLE, tablePath, TAG_TABLE, CREDENTIAL_TABLE } from './table-names.js';

type Value = string | number;

/** These stand for the tables in a statement. */
export const RECORDS = `<${RECORD_TABLE}>`;
export const TAGS = `<${TAG_TABLE}>`;
export const CREDENTIALS = `<${CREDENTIAL_TABLE}>`;

/** The quoted path of each table. */
type Tables = ReadonlyMap<string, string>;

const MAX_ATTEMPTS = 5;
const LOST_A_RACE = new Set<unknown>(['ER_LOCK_DEADLOCK', '40P01', '40001']);
const NO_SUCH_TABLE = new Set<unknown>(['ER_NO_SUCH_TABLE', '42P01']);
const NO_SUCH_COLUMN = new Set<unknown>(['ER_BAD_FIELD_ERROR', '42703']);

class MissingTablesError extends Error {}

/** The tables exist, but not with the store's names for their columns. */
export class RenamedColumnsError extends Error {}

function failure(error: unknown, tables: readonly string[]): Error {
  const names = tables.join(' and ');
  const { code } = driverFields(error);
  if (NO_SUCH_TABLE.has(code) || /no such table/.test(describeError(error))) {
    return new MissingTablesError(
      `${tables.length > 1 ? `the tables ${names} are` : `the table ${names} is`} missing. Add securityMigrations to the ` +
        "data source's migrations and run them, or add securityEntities to its entities and set synchronize",
    );
  }
  if (NO_SUCH_COLUMN.has(code) || /no such column|has no column/.test(describeError(error))) {
    return new RenamedColumnsError(
      `the columns of ${names} have other names than the store's. The data source's naming ` +
        'strategy (namingStrategy) must keep the name that a column is given, or else create the tables with securityMigrations alone',
    );
  }
  // MySQL quotes a piece of the statement, values and all, in a syntax error.
  return new Error(queryFailure(error).message.replace(/ near '.*/s, ''));
}

export function placeholders(count: number): string {
  return Array.from({ length: count }, () => '?').join(', ');
}

/** Runs single statements, and never a transaction: on SQLite all requests share one connection. */
export class RecordDatabase {
  readonly dialect: SqlDialect;
  private tables: Tables | undefined;

  constructor(
    private readonly dataSource: DataSource,
    private readonly names: readonly string[],
  ) {
    this.dialect = dialectOf(dataSource);
  }

  get isOpen(): boolean {
    return this.dataSource.isInitialized;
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
    const isMySql = this.dialect === 'mysql';
    return this.write(isMySql ? `INSERT IGNORE ${rest}` : `INSERT ${rest} ON CONFLICT DO NOTHING`, values);
  }

  private run(sql: string, values: readonly Value[]): Promise<QueryResult> {
    if (!this.isOpen) throw new Error('its data source is not initialized');
    if (!this.tables) {
      return this.findTables().then((found) => {
        this.tables ??= found;
        return this.run(sql, values);
      });
    }
    const { tables } = this;
    let position = 0;
    const numbered = this.dialect === 'postgres' ? sql.replace(/\?/g, () => `$${++position}`) : sql;
    return this.send(
      numbered.replace(/<(\w+)>/g, (text, table: string) => tables.get(table) ?? text),
      values,
    );
  }

  /** The migration's tables if they exist, since they may hold logins, and otherwise those of the entities. */
  private async findTables(): Promise<Tables> {
    const { dataSource } = this;
    const migrated = this.quoted((table) => tablePath(dataSource, table));
    const synchronized = this.quoted((table) => entityOf(dataSource, table)?.tablePath ?? tablePath(dataSource, table));
    if (this.names.every((table) => migrated.get(table) === synchronized.get(table))) return migrated;
    const existing = async (tables: Tables): Promise<Tables> => {
      for (const table of tables.values()) await this.send(`SELECT 1 FROM ${table} WHERE 1 = 0`, []);
      return tables;
    };
    try {
      return await existing(migrated);
    } catch (error) {
      if (error instanceof MissingTablesError) return existing(synchronized);
      throw error;
    }
  }

  private quoted(pathOf: (table: string) => string): Tables {
    const quote = (table: string): string =>
      pathOf(table)
        .split('.')
        .map((part) => this.dataSource.driver.escape(part))
        .join('.');
    return new Map(this.names.map((table) => [table, quote(table)]));
  }

  private send(statement: string, values: readonly Value[]): Promise<QueryResult> {
    // A replica could still hold a session that has ended.
    return onPrimary(this.dataSource, async (runner) => {
      for (let attempt = 1; ; attempt++) {
        try {
          return await runQuery(this.dataSource, runner, statement, values);
        } catch (error) {
          if (attempt === MAX_ATTEMPTS || !LOST_A_RACE.has(driverFields(error).code)) throw failure(error, this.names);
        }
      }
    });
  }
}
