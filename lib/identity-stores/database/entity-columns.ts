import type { EntityMetadata } from 'typeorm';
import { invalidOption } from '../../base/options/parse-options.js';

export type Column = EntityMetadata['columns'][number];

/** A column, and the relations that lead to it from the caller. */
export interface JoinedColumn {
  readonly relations: readonly string[];
  readonly column: Column;
}

export function findColumn(metadata: EntityMetadata, property: string, path: string): Column {
  const columns = metadata.columns.filter((column) => !column.isVirtual);
  const found =
    columns.find((column) => column.propertyPath === property) ??
    columns.find((column) => column.databaseName === property);
  if (found) return found;
  const choices = columns.map((column) => column.propertyPath).join(', ');
  throw invalidOption(path, `names no column of the entity ${metadata.name}. Use one of: ${choices}`);
}

export function findJoinedColumn(metadata: EntityMetadata, property: string, path: string): JoinedColumn {
  const relation = metadata.relations.find(({ propertyPath }) => `${property}.`.startsWith(`${propertyPath}.`));
  if (!relation) return { relations: [], column: findColumn(metadata, property, path) };
  const rest = property.slice(relation.propertyPath.length + 1);
  if (rest === '') throw invalidOption(path, `names a relation. Add the column of its names, as in "${property}.name"`);
  const { relations, column } = findJoinedColumn(relation.inverseEntityMetadata, rest, path);
  return { relations: [relation.propertyPath, ...relations], column };
}

/** Whether the entity declares that no two rows share this column's value. */
export function isUnique(metadata: EntityMetadata, column: Column): boolean {
  const keys = [...metadata.uniques, ...metadata.indices.filter((index) => index.isUnique)].map((key) => key.columns);
  const isKey = [metadata.primaryColumns, ...keys].some((key) => key.length === 1 && key[0] === column);
  return isKey || column.isGenerated;
}

/** An id as its column takes it: that of a binary column is in hex. */
export function idValue(id: string, { type, transformer }: Column): unknown {
  const isBinary = (type as unknown) === Buffer || /binary|blob|bytea/.test(typeof type === 'string' ? type : '');
  return isBinary && !transformer ? Buffer.from(id, 'hex') : id;
}

/** Whether a column holds the time when something happened, rather than a flag. */
export function holdsTime({ type }: Column): boolean {
  return type === Date || /date|time/.test(typeof type === 'string' ? type : '');
}

/** A flag or a time as a yes or a no. Text such as `false` or `pending` is a no. */
export function isSet(value: unknown, column: Column): boolean {
  if (!holdsTime(column)) return value === true || value === 1;
  return value !== null && value !== undefined && new Date(value as Date).getTime() > 0;
}
