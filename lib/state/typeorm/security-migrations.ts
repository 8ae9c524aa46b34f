import {
  type ColumnType,
  type DataSource,
  type MigrationInterface,
  type QueryRunner,
  Table,
  type TableColumnOptions,
} from 'typeorm';
import { RECORD_TABLE, tablePath, TAG_TABLE, CREDENTIAL_TABLE } from './table-names.js';

// TypeORM 1.0 renamed `connection` to `dataSource`.
function dataSourceOf(runner: { dataSource?: DataSource; connection: DataSource }): DataSource {
  return runner.dataSource ?? runner.connection;
}

// A released migration never changes, so this one does not read the entities.
class CreateSecurityRecords implements MigrationInterface {
  readonly name = 'CreateSecurityRecords1797811200000';

  async up(runner: QueryRunner): Promise<void> {
    const dataSource = dataSourceOf(runner);
    const column = (name: string, type: ColumnType, more?: Partial<TableColumnOptions>): TableColumnOptions => ({
      name,
      type: dataSource.driver.normalizeType({ type }),
      ...more,
    });
    const records = new Table({
      name: tablePath(dataSource, RECORD_TABLE),
      columns: [
        column('record_key', 'varchar', { length: '128', isPrimary: true }),
        column('record_id', 'varchar', { length: '32' }),
        column('kind', 'varchar', { length: '16' }),
        column('revision', 'integer'),
        column('touched_at', 'bigint'),
        column('expires_at', 'bigint'),
        column('tags', 'text'),
        column('body', 'json'),
      ],
      indices: [{ columnNames: ['record_id'] }, { columnNames: ['expires_at'] }],
    });
    const tags = new Table({
      name: tablePath(dataSource, TAG_TABLE),
      columns: [
        column('record_id', 'varchar', { length: '32', isPrimary: true }),
        column('tag', 'varchar', { length: '128', isPrimary: true }),
        column('created_at', 'bigint'),
      ],
      indices: [{ columnNames: ['tag'] }],
    });
    // They exist already where an application started out with `synchronize`.
    for (const table of [records, tags]) await runner.createTable(table, true);
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const table of [TAG_TABLE, RECORD_TABLE]) await runner.dropTable(tablePath(dataSourceOf(runner), table), true);
  }
}

// Only the credential store reads this table, so the other stores work before it has run.
class CreateSecurityCredentials implements MigrationInterface {
  readonly name = 'CreateSecurityCredentials1798070400000';

  async up(runner: QueryRunner): Promise<void> {
    const dataSource = dataSourceOf(runner);
    const typeOf = (type: ColumnType): string => dataSource.driver.normalizeType({ type });
    const table = new Table({
      name: tablePath(dataSource, CREDENTIAL_TABLE),
      columns: [
        { name: 'record_key', type: typeOf('varchar'), length: '128', isPrimary: true },
        { name: 'kind', type: typeOf('varchar'), length: '32' },
        { name: 'revision', type: typeOf('integer') },
        { name: 'owner_key', type: typeOf('varchar'), length: '128' },
        { name: 'name_key', type: typeOf('varchar'), length: '128' },
        { name: 'body', type: typeOf('json') },
      ],
      indices: [{ columnNames: ['owner_key'] }, { columnNames: ['name_key'] }],
    });
    await runner.createTable(table, true);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable(tablePath(dataSourceOf(runner), CREDENTIAL_TABLE), true);
  }
}

/** Creates the tables that `securityEntities` describes, for a data source's `migrations`. */
export const securityMigrations: (new () => MigrationInterface)[] = [CreateSecurityRecords, CreateSecurityCredentials];
