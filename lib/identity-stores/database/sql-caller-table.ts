import { toUniqueId } from '../../base/unique-id.js';
import type { HashChange } from '../password-hashes/hash-upgrades.js';
import type { DataSource, QueryResult } from 'typeorm';
import { invalidOption } from '../../base/options/parse-options.js';
import type { SecurityLog } from '../../base/security-log.js';
import { onPrimary, runQuery } from '../../base/typeorm/run-query.js';
import { differsOnlyInCase } from '../same-name.js';
import { type CallerRow, type CallerTable, columnTexts, hashText } from './caller-table.js';
import { ExactLookup } from './exact-lookup.js';
import { toDriverQuery } from './placeholders.js';
import { looksAlike } from './spellings.js';
import { SqlHashUpdate } from './sql-hash-update.js';
import { adaptToDriver, toCallerRows, toColumns, unpaddingQuery, columnNames } from './sql-rows.js';

type QueryOption = 'callerQuery' | 'groupsQuery';

/** Callers found by the application's own queries, whose columns count by position (§3.4.2). */
export class SqlCallerTable implements CallerTable {
  private readonly exact: Record<QueryOption, ExactLookup>;

  constructor(
    private readonly dataSource: DataSource,
    private readonly queries: Record<QueryOption | 'updateHashQuery', () => string> & { readonly idColumn?: string },
    private readonly path: string,
    private readonly log: SecurityLog,
  ) {
    this.exact = { callerQuery: this.exactLookup('callerQuery'), groupsQuery: this.exactLookup('groupsQuery') };
  }

  async findCallers(name: string): Promise<CallerRow[]> {
    const { idColumn } = this.queries;
    const { names, rows } = await this.read(this.checked('callerQuery'), name);
    if (idColumn === undefined || rows.length === 0) return toCallerRows(rows, name);
    // PostgreSQL lowers the case of a name without quotes.
    const at = names.includes(idColumn)
      ? names.indexOf(idColumn)
      : names.findIndex((each) => differsOnlyInCase(each, idColumn));
    const option = `${this.path}.idColumn`;
    if (at < 1) throw invalidOption(option, 'must name a column that callerQuery selects after the hash');
    const withoutIds = rows.map((row) => row.toSpliced(at, 1));
    return toCallerRows(withoutIds, name).map((row, index) => ({
      ...row,
      uniqueId: toUniqueId(rows[index]?.[at], `The value of ${option}`),
    }));
  }

  async answersTo(row: CallerRow, name: string): Promise<boolean> {
    const isSpelt = row.others !== undefined;
    if (isSpelt && looksAlike(name, row.name ?? '')) return true;
    const rows = await this.exact.callerQuery.find(this.checked('callerQuery'), isSpelt ? name.trimEnd() : name);
    if (rows.length !== 1) return false;
    // With `limit 1`, the password may have been checked against a lookalike's row. Or the hash was just rewritten.
    const hash = hashText(rows[0]?.[0]);
    return hash === row.hash || hash === (await this.findCallers(name))[0]?.hash;
  }

  async findGroups(name: string): Promise<string[]> {
    const rows = await this.exact.groupsQuery.find(this.checked('groupsQuery'), name);
    if (rows.length > 0 && rows.every((row) => row.length > 1 && row[0] === name && !row.includes(name, 1))) {
      this.warn("groupsQuery gives the caller's name as a group. It must select the group first, and needs no more.");
    }
    return columnTexts(rows.map(([group]) => group));
  }

  async replaceHash(change: HashChange): Promise<boolean> {
    return this.prepareUpdate().run(this.queries.callerQuery(), change);
  }

  /** @throws SecurityConfigurationError unless `updateHashQuery` has two placeholders. */
  prepareUpdate(): SqlHashUpdate {
    return new SqlHashUpdate(this.dataSource, this.queries.updateHashQuery(), this.path);
  }

  /** @throws SecurityConfigurationError if the query does not depend on the name: it would match every caller. */
  checked(option: QueryOption): string {
    const query = this.queries[option]();
    if (toDriverQuery(query, this.dataSource).placeholderCount > 0) return query;
    throw invalidOption(`${this.path}.${option}`, "must have a ? for the caller's name, outside quotes and comments");
  }

  private async select(query: string, name: string): Promise<unknown[][]> {
    return (await this.read(query, name)).rows;
  }

  private read(query: string, name: string): Promise<{ names: string[]; rows: unknown[][] }> {
    const { dataSource } = this;
    const driverQuery = toDriverQuery(query, dataSource);
    return onPrimary(dataSource, async (runner) => {
      const run = (sql: string): Promise<QueryResult> =>
        runQuery(dataSource, runner, sql, driverQuery.parameters(name));
      const result = await run(adaptToDriver(driverQuery.sql, dataSource));
      const rows = toColumns(result);
      const unpadding = unpaddingQuery(driverQuery.sql, rows, dataSource);
      return { names: columnNames(result), rows: unpadding === undefined ? rows : toColumns(await run(unpadding)) };
    });
  }

  private exactLookup(option: QueryOption): ExactLookup {
    const doubt =
      `${option} compares the name where the store cannot check it, as in a procedure or a stored function. Unless that comparison tells ` +
      '"ädmin" from "admin", one gets the rows of the other. Write it as "column = ?" in the query itself.';
    return new ExactLookup(
      this.dataSource,
      (query, name) => this.select(query, name),
      () => this.warn(doubt),
    );
  }

  private warn(text: string): void {
    this.log.warnOnce(`${this.path}.${text}`, `${this.path}.${text}`);
  }
}
