import type { DataSource } from 'typeorm';

/** The families of drivers that differ in how they quote, comment and report errors. */
export type SqlDialect = 'postgres' | 'mysql' | 'other';

export function dialectOf(dataSource: DataSource): SqlDialect {
  const { type } = dataSource.options;
  if (/postgres|cockroach/.test(type)) return 'postgres';
  return /mysql|mariadb/.test(type) ? 'mysql' : 'other';
}
