import type { HashChange } from '../password-hashes/hash-upgrades.js';
import type { DataSource, QueryRunner } from 'typeorm';
import { invalidOption } from '../../base/options/parse-options.js';
import { runQuery } from '../../base/typeorm/run-query.js';
import { dialectOf } from '../../base/typeorm/sql-dialect.js';
import { confirmStored, holdsOnly, inHashTransaction, isSqlite } from './hash-transaction.js';
import { type DriverQuery, toDriverQuery } from './placeholders.js';
import { adaptToDriver, toCallerRows, toColumns } from './sql-rows.js';

const LOCKABLE = /^(?:select|with)\b(?!.*\b(?:for\s+(?:update|share)|lock\s+in\s+share\s+mode)\b)/is;

/** `updateHashQuery`, run only while `callerQuery` still gives the hash that was verified. */
export class SqlHashUpdate {
  private readonly update: DriverQuery;

  /** @throws SecurityConfigurationError unless the update has exactly two placeholders. */
  constructor(
    private readonly dataSource: DataSource,
    private readonly query: string,
    path: string,
  ) {
    this.update = toDriverQuery(query, dataSource);
    if (this.update.placeholderCount !== 2) {
      const fault = "must have two ?, outside quotes and comments: the new hash, then the caller's name";
      throw invalidOption(`${path}.updateHashQuery`, fault);
    }
  }

  run(callerQuery: string, change: HashChange): Promise<boolean> {
    const select = toDriverQuery(callerQuery, this.dataSource);
    // PostgreSQL then refuses to update a row that has changed since it was read. The others lock what is read.
    const isolation = dialectOf(this.dataSource) === 'postgres' ? 'REPEATABLE READ' : 'SERIALIZABLE';
    return inHashTransaction(this.dataSource, isolation, async (runner) => {
      const before = await this.read(runner, select, change.givenName);
      if (!holdsOnly(toCallerRows(before, change.givenName), change.from)) return false;
      const [sql, parameters] = isSqlite(this.dataSource)
        ? this.guardedUpdate(select, change, before[0] ?? [])
        : [this.update.sql, this.update.parameters(change.to, change.name)];
      const { affected = 0 } = await runQuery(this.dataSource, runner, sql, parameters);
      if (affected > 1) throw new Error(`updateHashQuery matches ${affected} rows, not one`);
      const after = toCallerRows(await this.read(runner, select, change.givenName), change.givenName);
      if (affected === 0 && !holdsOnly(after, change.from) && isSqlite(this.dataSource)) return false;
      return confirmStored(after, change.to);
    });
  }

  private async read(runner: QueryRunner, select: DriverQuery, name: string): Promise<unknown[][]> {
    const sql = adaptToDriver(select.sql, this.dataSource);
    // With a shared lock alone, a password change that waits for the row would deadlock with the update.
    const lock = dialectOf(this.dataSource) === 'mysql' && LOCKABLE.test(sql) ? ' FOR UPDATE' : '';
    return toColumns(await runQuery(this.dataSource, runner, sql + lock, select.parameters(name)));
  }

  /** For SQLite: the name becomes NULL, which matches no row, unless the old hash is still there. */
  private guardedUpdate(select: DriverQuery, change: HashChange, row: readonly unknown[]): [string, unknown[]] {
    const columns = row.map((_, index) => `c${index}`).join(', ');
    const stillThere = `WITH verified_row (${columns}) AS (${select.sql})
      SELECT 1 FROM verified_row WHERE RTRIM(CAST(c0 AS TEXT)) = ?`;
    const { sql } = toDriverQuery(this.query, this.dataSource, (index) =>
      index === 0 ? '?' : `(CASE WHEN EXISTS (${stillThere}) THEN ? END)`,
    );
    return [sql, [change.to, ...select.parameters(change.givenName), change.from, change.name]];
  }
}
