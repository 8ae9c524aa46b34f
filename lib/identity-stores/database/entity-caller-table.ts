import type { HashChange } from '../password-hashes/hash-upgrades.js';
import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import { invalidOption } from '../../base/options/parse-options.js';
import { onPrimary, runQuery } from '../../base/typeorm/run-query.js';
import { dialectOf } from '../../base/typeorm/sql-dialect.js';
import { differsOnlyInCase } from '../same-name.js';
import { type CallerRow, type CallerTable, columnText, columnTexts, endsInSpace, hashText } from './caller-table.js';
import { confirmStored, holdsOnly, inHashTransaction } from './hash-transaction.js';
import { looksAlike } from './spellings.js';

type Column = EntityMetadata['columns'][number];
type Query = SelectQueryBuilder<ObjectLiteral>;

/** An entity and its property paths. */
export interface EntityMapping {
  entity: EntityTarget<ObjectLiteral>;
  nameColumn: string;
  passwordColumn?: string | undefined;
  groupsColumn?: string | undefined;
  where?: ObjectLiteral | undefined;
}

/** A column, and the relations that lead to it from the caller. */
interface JoinedColumn {
  readonly relations: readonly string[];
  readonly column: Column;
}

/** A column, and the alias of its table in a query. */
type Selection = readonly [alias: string, column: Column];

/** A caller, and the columns' values before any transformer. */
interface StoredRow extends CallerRow {
  readonly raw: { stored_hash: unknown; stored_name: unknown };
}

const CALLER = 'caller';
const SAMPLE_SIZE = 16;

function findColumn(metadata: EntityMetadata, property: string, path: string): Column {
  const columns = metadata.columns.filter((column) => !column.isVirtual);
  const found =
    columns.find((column) => column.propertyPath === property) ??
    columns.find((column) => column.databaseName === property);
  if (found) return found;
  const choices = columns.map((column) => column.propertyPath).join(', ');
  throw invalidOption(path, `names no column of the entity ${metadata.name}. Use one of: ${choices}`);
}

function findJoinedColumn(metadata: EntityMetadata, property: string, path: string): JoinedColumn {
  const relation = metadata.relations.find(({ propertyPath }) => `${property}.`.startsWith(`${propertyPath}.`));
  if (!relation) return { relations: [], column: findColumn(metadata, property, path) };
  const rest = property.slice(relation.propertyPath.length + 1);
  if (rest === '') throw invalidOption(path, `names a relation. Add the column of its names, as in "${property}.name"`);
  const { relations, column } = findJoinedColumn(relation.inverseEntityMetadata, rest, path);
  return { relations: [relation.propertyPath, ...relations], column };
}

/** Callers kept in an entity. It selects columns and builds no entity, so `select: false` hides nothing from it. */
export class EntityCallerTable implements CallerTable {
  private readonly name: Column;
  private readonly password: Column | undefined;
  private readonly groups: JoinedColumn | undefined;

  /** @throws SecurityConfigurationError if the data source does not know the entity or one of the columns. */
  constructor(
    private readonly dataSource: DataSource,
    private readonly mapping: EntityMapping,
    path: string,
  ) {
    const { entity, nameColumn, passwordColumn, groupsColumn } = mapping;
    if (!dataSource.hasMetadata(entity)) {
      throw invalidOption(`${path}.entity`, 'is unknown to the data source. Add it to its entities');
    }
    const metadata = dataSource.getMetadata(entity);
    this.name = findColumn(metadata, nameColumn, `${path}.nameColumn`);
    this.password = passwordColumn ? findColumn(metadata, passwordColumn, `${path}.passwordColumn`) : undefined;
    this.groups = groupsColumn ? findJoinedColumn(metadata, groupsColumn, `${path}.groupsColumn`) : undefined;
    try {
      this.callers();
    } catch (error) {
      throw invalidOption(`${path}.where`, `does not fit the entity (${(error as Error).message})`);
    }
  }

  async findCallers(name: string, runner?: QueryRunner): Promise<StoredRow[]> {
    const { password } = this;
    if (!password) return [];
    const rows = await this.read(
      this.callersNamed(name),
      [
        [CALLER, password],
        [CALLER, this.name],
      ],
      runner,
    );
    return rows.map(([storedHash, storedName]) => ({
      raw: { stored_hash: storedHash, stored_name: storedName },
      hash: hashText(this.hydrate(storedHash, password)),
      name: columnText(this.hydrate(storedName, this.name)),
    }));
  }

  answersTo({ raw }: StoredRow, name: string): Promise<boolean> {
    return Promise.resolve(looksAlike(columnText(this.toStored(name)) ?? '', columnText(raw.stored_name) ?? ''));
  }

  async findGroups(name: string): Promise<string[]> {
    if (!this.groups) return [];
    const query = this.callersNamed(name);
    let alias = CALLER;
    for (const [depth, relation] of this.groups.relations.entries()) {
      query.innerJoin(`${alias}.${relation}`, `related${depth}`);
      alias = `related${depth}`;
    }
    const { column } = this.groups;
    const wanted = columnText(this.toStored(name)) ?? '';
    const rows = await this.read(query, [
      [alias, column],
      [CALLER, this.name],
    ]);
    const own = rows.filter(([, storedName]) => differsOnlyInCase(wanted, columnText(storedName) ?? ''));
    return columnTexts(own.map(([groups]) => this.hydrate(groups, column)));
  }

  async replaceHash({ givenName, from, to }: HashChange): Promise<boolean> {
    const { password, dataSource } = this;
    if (!password) return false;
    const values: ObjectLiteral = {};
    password.setEntityValue(values, to);
    const nameOf = (column: Column): string => dataSource.driver.escape(column.databaseName);
    // The update names the old hash, so the read needs no lock.
    return inHashTransaction(dataSource, undefined, async (runner) => {
      const rows = await this.findCallers(givenName, runner);
      if (!holdsOnly(rows, from)) return false;
      // Run as plain SQL: a listener that hashes the password column on every update would hash the hash.
      const update = dataSource
        .createQueryBuilder(runner)
        .update(this.mapping.entity)
        .set(values)
        .where(`${nameOf(this.name)} = :stored_name AND ${nameOf(password)} = :stored_hash`, rows[0]?.raw);
      const { affected } = await runQuery(dataSource, runner, ...update.getQueryAndParameters());
      return affected !== 0 && confirmStored(await this.findCallers(givenName, runner), to);
    });
  }

  async sampleHashes(): Promise<string[]> {
    const { password } = this;
    if (!password) return [];
    const query = this.callers().andWhere(`${CALLER}.${password.propertyPath} IS NOT NULL`).limit(SAMPLE_SIZE);
    const rows = await this.read(query, [[CALLER, password]]);
    return rows.flatMap(([stored]) => hashText(this.hydrate(stored, password)) || []);
  }

  private callers(): Query {
    const query = this.dataSource.createQueryBuilder(this.mapping.entity, CALLER);
    const { where = {} } = this.mapping;
    for (const [property, condition] of Object.entries<unknown>(where)) query.andWhere({ [property]: condition });
    // TypeORM puts no brackets around a Raw() condition, so an OR in it would escape the name and the other conditions.
    const { expressionMap } = query;
    expressionMap.wheres = expressionMap.wheres.map((clause) => ({
      type: 'and',
      condition: { operator: 'brackets', condition: [clause] },
    }));
    return query;
  }

  private callersNamed(name: string): Query {
    const callerName = this.toStored(name);
    return this.callers().andWhere(`${CALLER}.${this.name.propertyPath} = :callerName`, { callerName });
  }

  /** The columns' values, without padding. Run as plain SQL: a cached row would keep a changed password alive. */
  private async read(query: Query, selections: readonly Selection[], runner?: QueryRunner): Promise<unknown[][]> {
    const { dataSource } = this;
    if (!runner) return onPrimary(dataSource, (primary) => this.read(query, selections, primary));
    query.select([]);
    for (const [index, [alias, { propertyPath, isArray }]] of selections.entries()) {
      query.addSelect(`${alias}.${propertyPath}`, `value${index}`);
      if (dialectOf(dataSource) !== 'postgres') continue;
      // The cast strips the padding of char(n), and leaves the spaces of any other type.
      query.addSelect(`CAST(${alias}.${propertyPath} AS text${isArray ? '[]' : ''})`, `text${index}`);
    }
    const rows = (await runQuery(dataSource, runner, ...query.getQueryAndParameters())).records as ObjectLiteral[];
    return rows.map((row) =>
      selections.map(([, { type }], index): unknown => {
        const value: unknown = row[`value${index}`];
        return endsInSpace(value) && !String(type).startsWith('json') ? (row[`text${index}`] ?? value) : value;
      }),
    );
  }

  private toStored(name: string): unknown {
    return this.dataSource.driver.preparePersistentValue(name, this.name);
  }

  private hydrate(value: unknown, column: Column): unknown {
    return this.dataSource.driver.prepareHydratedValue(value, column);
  }
}
