import type { DataSource } from 'typeorm';
import { driverFields } from '../../base/typeorm/query-failure.js';
import { dialectOf } from '../../base/typeorm/sql-dialect.js';
import { narrowComparisons } from './name-comparisons.js';
import { isOrdinary, lowersSafely } from './spellings.js';

type Rows = unknown[][];

/** They tell accents apart, but not case: MariaDB's since 10.10, and MySQL's since 8.0. */
const MYSQL_COLLATIONS = ['utf8mb4_uca1400_nopad_as_ci', 'utf8mb4_0900_as_ci'];
const UNKNOWN_COLLATION = 1273;
const COLLATION_CONFLICTS = new Set<unknown>([1267, 1270, 1271, '42P21']);
const CALL_WITH_NAME = /([\w$]+)`?\s*\((?=[^)]*\?)/g;
const STORED_FUNCTIONS =
  "SELECT 1 FROM information_schema.routines WHERE routine_type = 'FUNCTION' AND FIND_IN_SET(routine_name, ?)";

/** The rows whose first column is also that of one of the others. */
function alsoIn(rows: Rows, others: Rows): Rows {
  const firsts = new Set(others.map(([first]) => String(first)));
  return rows.filter(([first]) => firsts.has(String(first)));
}

/** Runs an application's query so that it finds the rows of one name, in any letter case, and of no lookalike. */
export class ExactLookup {
  private collations = MYSQL_COLLATIONS;
  private lastInspected: string | undefined;

  /** @param onDoubt Called when a query is of a form whose comparison cannot be checked. */
  constructor(
    private readonly dataSource: DataSource,
    private readonly select: (query: string, name: string) => Promise<Rows>,
    private readonly onDoubt: () => void,
  ) {}

  async find(source: string, name: string): Promise<Rows> {
    const { query, repeatsName, withOthersAs } = narrowComparisons(source, this.dataSource, lowersSafely(name));
    let rows = await this.select(query, name);
    if (repeatsName && query !== source && rows.length > 0) rows = alsoIn(rows, await this.select(source, name));
    if (!withOthersAs || rows.length === 0) return rows;
    if (name.endsWith(' ')) return [];
    if (dialectOf(this.dataSource) === 'other') return rows;
    // The parameter of a procedure or a stored function has a collation of its own.
    const confirmed = /^\s*call\b/i.test(query) ? undefined : await this.collated(withOthersAs, name);
    if (!confirmed || (await this.passesToStoredFunction(source))) this.onDoubt();
    // Both must find a row: the column's own collation may be the stricter one.
    return alsoIn(rows, confirmed ?? rows);
  }

  /** Asks MariaDB or MySQL once for a query, and gives `false` from then on. The answer only decides on a warning. */
  private async passesToStoredFunction(query: string): Promise<boolean> {
    if (dialectOf(this.dataSource) !== 'mysql' || query === this.lastInspected) return false;
    this.lastInspected = query;
    const called = [...query.matchAll(CALL_WITH_NAME)].map(([, routine]) => routine);
    if (called.length === 0) return false;
    return (await this.select(STORED_FUNCTIONS, called.join()).catch(() => [])).length > 0;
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
