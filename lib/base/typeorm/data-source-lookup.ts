import type { DataSource } from 'typeorm';
import * as v from 'valibot';
import type { ComponentHost } from '../options/component.js';
import { loadWithPeers } from '../options/optional-peer.js';
import { invalidOption } from '../options/parse-options.js';

/** The name of an `@nestjs/typeorm` data source, or a `DataSource`. */
export type DataSourceLookup = string | DataSource;

export const DEFAULT_DATA_SOURCE = 'default';

// By shape, since the application may load another copy of TypeORM than this package would.
function isDataSource(value: unknown): value is DataSource {
  const candidate = value as Partial<DataSource> | null | undefined;
  return typeof candidate?.createQueryRunner === 'function' && typeof candidate.driver === 'object';
}

export const dataSourceLookupSchema: v.GenericSchema<unknown, DataSourceLookup> = v.custom<DataSourceLookup>(
  (value) => (typeof value === 'string' && value !== '') || isDataSource(value),
  'must be the name of a data source, or a DataSource',
);

/**
 * Gives the function that finds the data source of the component at `path`. It uses the tokens under which
 * `@nestjs/typeorm` provides data sources, so an application's own provider of `DataSource` is found as well.
 */
export async function dataSourceFinder(
  host: ComponentHost,
  path: string,
): Promise<(lookup: DataSourceLookup) => DataSource> {
  const { DataSource: defaultToken } = await loadWithPeers('typeorm', path, () => import('typeorm'));
  return (lookup) => {
    if (typeof lookup !== 'string') return lookup;
    const isDefault = lookup === DEFAULT_DATA_SOURCE;
    const found = host.find<unknown>(isDefault ? defaultToken : `${lookup}DataSource`);
    if (isDataSource(found)) return found;
    const name = JSON.stringify(lookup);
    const registration = `TypeOrmModule.forRoot(${isDefault ? '' : `{ name: ${name} }`})`;
    throw invalidOption(
      `${path}.dataSourceLookup`,
      `finds no data source named ${name}. Import ${registration}, or pass a DataSource`,
    );
  };
}
