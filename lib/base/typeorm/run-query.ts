import type { DataSource, QueryResult, QueryRunner } from 'typeorm';
import { dialectOf } from './sql-dialect.js';

/** What MySQL's drivers write with a backslash, and the other control characters. */
const ESCAPED = /['"\\\p{Cc}]/u;
const QUOTABLE = /^[ -[\]-~]*$/;

/**
 * MySQL's drivers put parameters into the statement themselves. Under the sql_mode NO_BACKSLASH_ESCAPES, the `\'` of
 * mysql2 before 3.25 ends the string, so such text is given as a literal that means the same in every mode.
 */
function inEveryMode(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(inEveryMode);
  if (typeof value !== 'string' || !ESCAPED.test(value)) return value;
  const literal = QUOTABLE.test(value)
    ? `'${value.replaceAll("'", "''")}'`
    : `_utf8mb4 X'${Buffer.from(value).toString('hex')}'`;
  return { toSqlString: () => literal };
}

/** Runs a statement whose parameters stay values, whatever the driver's version and the server's mode. */
export function runQuery(
  dataSource: DataSource,
  runner: QueryRunner,
  sql: string,
  parameters: readonly unknown[],
): Promise<QueryResult> {
  return runner.query(sql, dialectOf(dataSource) === 'mysql' ? parameters.map(inEveryMode) : [...parameters], true);
}

/** Lends a connection to the primary. A replica could still hold a changed password or a lost group. */
export async function onPrimary<T>(dataSource: DataSource, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
  const runner = dataSource.createQueryRunner('master');
  try {
    return await work(runner);
  } finally {
    await runner.release();
  }
}
