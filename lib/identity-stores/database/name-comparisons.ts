import type { DataSource } from 'typeorm';
import { dialectOf, type SqlDialect } from '../../base/typeorm/sql-dialect.js';
import { isSqlite } from './hash-transaction.js';
import { isComment, replaceTokens } from './placeholders.js';

/** A query whose plain comparisons with the name, such as `name = ?`, overlook letter case and nothing else. */
export interface NarrowedQuery {
  readonly query: string;
  /** Whether the name is used more than once. One use may then withhold rows, as in `not exists`. */
  readonly repeatsName: boolean;
  /** If a `?` stands anywhere else, gives the query with `replacement` in each such place. */
  readonly withOthersAs: ((replacement: string) => string) | undefined;
}

/** Stands for a stretch that the patterns must not look into. */
const HIDDEN = /\uE000(\d+)\uE001/g;
const WORD = String.raw`(?:[\p{L}\p{N}_$]+|\uE000\d+\uE001)`;
const PATH = String.raw`${WORD}(?:\.${WORD})*`;
const SUFFIXES = String.raw`(?:\s*::\s*\w+)?(?:\s+collate\s+${PATH})?`;
const ARGUMENTS = String.raw`\((?:[^()?]|\([^()?]*\))*\)`;
const COLUMN = String.raw`(?!(?:any|all|some|not|select)\b)${PATH}(?:${ARGUMENTS})?${SUFFIXES}`;

function nameWithin(depth: number): string {
  if (depth === 0) return String.raw`\?${SUFFIXES}`;
  const call = String.raw`(?:lower|upper|trim|cast|convert)\s*\(\s*${nameWithin(depth - 1)}(?:\s+(?:as|using)\s+\w+)?\s*\)`;
  return String.raw`(?:\?|${call})${SUFFIXES}`;
}

const NAME = nameWithin(2);
const AFTER_CONDITION =
  'and|or|then|where|group|having|order|limit|offset|fetch|for|lock|union|except|intersect|join|inner|left|right|cross';
// Only a whole condition is taken, so that no operator around it binds differently afterwards.
const COMPARISON = new RegExp(
  String.raw`(?<=(?:\b(?:where|and|or|on|when|having)\b|\()\s*)` +
    String.raw`(?:(${COLUMN})\s*=\s*(${NAME})|(${NAME})\s*=\s*(${COLUMN})|(${COLUMN})\s+in\s*\(\s*(${NAME})\s*\))` +
    String.raw`(?=\s*(?:$|[);]|\b(?:${AFTER_CONDITION})\b))`,
  'giu',
);

/** For each dialect, the condition that two values are the same text once `fold` has been applied to both. */
const SAME_TEXT: Record<SqlDialect, (column: string, name: string, fold: string) => string> = {
  mysql(column, name, fold) {
    const bytes = (value: string): string => `CAST(${fold}(CONVERT(${value} USING utf8mb4)) AS BINARY)`;
    return `${bytes(column)} = ${bytes(name)}`;
  },
  postgres(column, name, fold) {
    const text = (value: string): string => `${fold}(CAST(${value} AS text) COLLATE "default")`;
    return `(${text(column)} = ${text(name)} OR CAST(pg_typeof(${column}) AS text) = 'bytea')`;
  },
  other: (column, name, fold) => `${fold}(CAST(${column} AS TEXT)) = ${fold}(${name}) COLLATE BINARY`,
};

/**
 * A collation may overlook accents and trailing spaces, and a numeric column takes `7x` for 7. Each comparison keeps
 * its own condition, and with it its index, and gets a second one.
 */
export function narrowComparisons(query: string, dataSource: DataSource, ignoresCase: boolean): NarrowedQuery {
  const dialect = dialectOf(dataSource);
  const isKnown = dialect === 'other' ? isSqlite(dataSource) : dataSource.options.type !== 'cockroachdb';
  if (!isKnown) return { query, repeatsName: false, withOthersAs: undefined };
  const hidden: string[] = [];
  const hide = (text: string): string => `\uE000${hidden.push(text) - 1}\uE001`;
  const show = (text: string): string => text.replace(HIDDEN, (_, index: string) => hidden[Number(index)] ?? '');
  const masked = replaceTokens(query, dialect, (token) => {
    if (token === '?') return token;
    return isComment(token) ? ' ' : hide(token);
  });
  const narrowed = masked.replace(COMPARISON, (comparison, ...sides: (string | undefined)[]) => {
    const [column = '', name = ''] = [sides[0] ?? sides[3] ?? sides[4], sides[1] ?? sides[2] ?? sides[5]];
    return hide(show(`(${comparison} AND ${SAME_TEXT[dialect](column, name, ignoresCase ? 'LOWER' : '')})`));
  });
  return {
    query: show(narrowed),
    repeatsName: masked.indexOf('?') !== masked.lastIndexOf('?'),
    withOthersAs: narrowed.includes('?') ? (replacement) => show(narrowed.replaceAll('?', replacement)) : undefined,
  };
}
