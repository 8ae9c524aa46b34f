import type { DataSource } from 'typeorm';
import { driverFields } from '../../typeorm-support/query-failure.js';
import { dialectOf } from '../../typeorm-support/sql-dialect.js';
import { narrowComparisons } from './name-comparisons.js';
import { isOrdinary, lowersSafely } from './spellings.js';

type Rows = unknown[][];

/** They tell accents apart, but not case: MariaDB's since 10.10, and MySQL's since 8.0. */
const MYSQL_COLLATIONS = ['utf8mb4_uca1400_nopad_as_ci', 'utf8mb4_0900_as_ci'];
const UNKNOWN_COLLATION = 1273;
const COLLATION_CONFLICTS = new Set<unknown>([1267, 1270, 1271, '42P21']);

/** Runs an application's query so that it finds the rows of one name, in any letter case, and of no lookalike. */
export class ExactLookup {
  private collations = MYSQL_COLLATIONS;

  /** @param onDoubt Called when a query is of a form whose comparison cannot be checked. */
  constructor(
    private readonly dataSource: DataSource,
    private readonly select: (query: string, name: string) => Promise<Rows>,
    private readonly onDoubt: () => void,
  ) {}

  async find(source: string, name: string): Promise<Rows> {
    const { query, withOthersAs } = narrowComparisons(source, this.dataSource, lowersSafely(name));
    const rows = await this.select(query, name);
    if (!withOthersAs || rows.length === 0) return rows;
    if (name.endsWith(' ')) return [];
    if (dialectOf(this.dataSource) === 'other') return rows;
    // A procedure's parameter has a collation of its own.
    const confirmed = /^\s*call\b/i.test(query) ? undefined : await this.collated(withOthersAs, name);
    if (!confirmed) this.onDoubt();
    // Both must find a row: the column's own collation may be the stricter one.
    const firsts = new Set((confirmed ?? rows).map(([first]) => String(first)));
    return rows.filter(([first]) => firsts.has(String(first)));
  }

  /** Gives `undefined` if the query sets a collation that conflicts with the name's. */
  private async collated(withNameAs: (replacement: string) => string, name: string): Promise<Rows | undefined> {
    const collation = isOrdinary(name) ? this.collations[0] : undefined;
    const replacement =
      dialectOf(this.dataSource) === 'mysql'
        ? `(CONVERT(? USING utf8mb4) COLLATE ${collation ?? 'utf8mb4_bin'})`
        : '(? COLLATE "default")';
    try {
      return await this.select(withNameAs(replacement), name);
    } catch (error) {
      const { errno, code } = driverFields(error);
      if (COLLATION_CONFLICTS.has(errno ?? code)) return undefined;
      if (errno !== UNKNOWN_COLLATION || collation === undefined) throw error;
      this.collations = this.collations.filter((known) => known !== collation);
      return this.collated(withNameAs, name);
    }
  }
}
