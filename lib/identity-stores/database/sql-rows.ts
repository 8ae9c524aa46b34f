import type { DataSource, QueryResult } from 'typeorm';
import { dialectOf } from '../../base/typeorm/sql-dialect.js';
import { type CallerRow, columnText, columnTexts, endsInSpace, hashText } from './caller-table.js';

const LEADING_SELECT = /^select\s+/i;

/** A query whose columns can be read by position. */
export function adaptToDriver(sql: string, dataSource: DataSource): string {
  if (!LEADING_SELECT.test(sql)) return sql;
  // Rows come as objects, and PostgreSQL gives `trim(a), trim(b)` one name: the second would replace the first.
  if (dialectOf(dataSource) === 'postgres') return `SELECT * FROM (${sql}) AS found (first_column)`;
  // TypeORM saves a sql.js database after any statement that does not start with exactly this.
  return sql.replace(LEADING_SELECT, 'SELECT ');
}

/** The driver gives JSON as texts and lists too. It has no padding, and a cast would spoil it. */
function unpadded(column: string, sample: unknown): string {
  const type = `pg_typeof(${column})::text`;
  const [isPadded, cast] = Array.isArray(sample)
    ? [`${type} = 'character[]'`, 'text::bpchar[]::text[]']
    : [`${type} NOT IN ('json', 'jsonb')`, 'text'];
  return `CASE WHEN ${isPadded} THEN to_jsonb(${column}::${cast}) ELSE to_jsonb(${column}) END AS ${column}`;
}

/** If PostgreSQL's rows may be padded, the query that reads them again as text: a cast strips char(n), and only that. */
export function unpaddingQuery(sql: string, rows: readonly unknown[][], dataSource: DataSource): string | undefined {
  if (dialectOf(dataSource) !== 'postgres' || !/^(?:select\b|with\b|\()/i.test(sql)) return undefined;
  const padded = (rows[0] ?? []).map((_, index) => rows.map((row) => row[index]).find(endsInSpace));
  if (padded.every((value) => value === undefined)) return undefined;
  const columns = padded.map((value, index) => (value === undefined ? `c${index}` : unpadded(`c${index}`, value)));
  return `SELECT ${columns.join(', ')} FROM (${sql}) AS found (${padded.map((_, index) => `c${index}`).join(', ')})`;
}

function recordsOf({ raw }: QueryResult): object[] {
  const result: unknown = raw;
  if (!Array.isArray(result)) throw new TypeError('the statement is not a query');
  // A stored procedure's rows come as the first of several results.
  return (Array.isArray(result[0]) ? result[0] : result) as object[];
}

export function toColumns(result: QueryResult): unknown[][] {
  return recordsOf(result).map((row): unknown[] => Object.values(row));
}

/** None if there is no row. */
export function columnNames(result: QueryResult): string[] {
  return Object.keys(recordsOf(result)[0] ?? {});
}

/** The rows of `callerQuery`. Without a second column, the caller keeps the name that was asked for. */
export function toCallerRows(rows: readonly unknown[][], name: string): CallerRow[] {
  return rows.map(([hash, ...others]) =>
    others.length === 0
      ? { hash: hashText(hash), name }
      : { hash: hashText(hash), name: columnText(others[0]), others: columnTexts(others) },
  );
}
