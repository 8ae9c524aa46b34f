import type { DataSource, EntityMetadata } from 'typeorm';

export const RECORD_TABLE = 'security_record';
export const TAG_TABLE = 'security_record_tag';
export const CREDENTIAL_TABLE = 'security_credential';

/** Where `securityMigrations` puts that table, given the data source's `schema`, `entityPrefix` and naming strategy. */
export function tablePath({ driver, namingStrategy, options }: DataSource, table: string): string {
  const name = (options.entityPrefix ?? '') + namingStrategy.tableName(table, table);
  return driver.buildTableName(name, 'schema' in options ? options.schema : undefined);
}

/** The entity of that table, if the data source has it. A naming strategy may give it other names than the migration. */
export function entityOf({ entityMetadatas }: DataSource, table: string): EntityMetadata | undefined {
  return entityMetadatas.find(({ givenTableName }) => givenTableName === table);
}
