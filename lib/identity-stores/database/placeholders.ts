import type { DataSource } from 'typeorm';
import { dialectOf, type SqlDialect } from '../../base/typeorm/sql-dialect.js';

/** A query in its driver's own syntax. */
export interface DriverQuery {
  readonly sql: string;
  readonly placeholderCount: number;
  /** The parameters that give the placeholders these values in turn. The last value fills those that are left. */
  parameters(...values: string[]): unknown[];
}

function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map((pattern) => pattern.source).join('|'), 'gs');
}

/** Each matches a placeholder, or a whole stretch in which a question mark is only text. */
const TOKENS: Record<SqlDialect, RegExp> = {
  postgres: anyOf(
    /(?<![\w$])[eE]'(?:[^'\\]|\\.|'')*'/,
    /(?<![\w$])(\$(?:[A-Za-z_]\w*)?\$).*?\1/,
    /'[^']*'|"[^"]*"|--[^\n]*/,
    /\/\*/,
    /\?\??/,
  ),
  mysql: anyOf(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`/, /(?:--(?=\s|$)|#)[^\n]*|\/\*.*?\*\//, /\?/),
  other: anyOf(/'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]/, /--[^\n]*|\/\*.*?\*\//, /\?/),
};

const COMMENT = /^(?:--|#|\/\*(?![+!]|M!))/;

/** PostgreSQL's comments nest to any depth, which no regular expression can follow. */
function endOfNestedComment(query: string, start: number): number | undefined {
  let depth = 0;
  for (const mark of query.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return start + mark.index + 2;
  }
  return undefined;
}

/** Hints and executable comments do not count. */
export function isComment(token: string): boolean {
  return COMMENT.test(token);
}

/** Replaces each placeholder, quoted stretch and comment. */
export function replaceTokens(query: string, dialect: SqlDialect, replace: (token: string) => string): string {
  const tokens = new RegExp(TOKENS[dialect]);
  let result = '';
  let done = 0;
  for (let match = tokens.exec(query); match; match = tokens.exec(query)) {
    const end = match[0] === '/*' ? endOfNestedComment(query, match.index) : tokens.lastIndex;
    // A comment that never ends is left for the server to refuse.
    if (end === undefined) break;
    result += query.slice(done, match.index) + replace(query.slice(match.index, end));
    done = tokens.lastIndex = end;
  }
  return result + query.slice(done);
}

/**
 * Rewrites the `?` placeholders of a query for a data source's driver, or as `spell` says. As in JDBC, `??` is
 * PostgreSQL's operator.
 */
export function toDriverQuery(
  query: string,
  dataSource: DataSource,
  spell = (index: number): string => dataSource.driver.createParameter('name', index),
): DriverQuery {
  const dialect = dialectOf(dataSource);
  const slots: ({ toSqlString(): string } | undefined)[] = [];
  const rewritten = replaceTokens(query, dialect, (token) => {
    if (token === '??') return '?';
    if (token === '?') return spell(slots.push(undefined) - 1);
    if (isComment(token)) return ' ';
    if (dialect !== 'mysql' || !token.includes('?')) return token;
    // MySQL's drivers fill in parameters themselves, some versions inside quotes too: they get the quoted text as one.
    slots.push({ toSqlString: () => token });
    return '?';
  });
  return {
    sql: rewritten.trim().replace(/\s*;$/, ''),
    placeholderCount: slots.filter((slot) => slot === undefined).length,
    parameters(...values): unknown[] {
      let next = 0;
      return slots.map((slot) => slot ?? values[next++] ?? values.at(-1));
    },
  };
}
