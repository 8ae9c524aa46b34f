import type { SecurityLog } from '../../base/security-log.js';
import { toUniqueId } from '../../base/unique-id.js';
import type { Account, NewAccount } from '../account-source.js';
import type { HashChange } from '../password-hashes/hash-upgrades.js';
import type { DataSource, EntityTarget, ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import {
  type Column,
  findColumn,
  findJoinedColumn,
  holdsTime,
  idValue,
  isSet,
  isUnique,
  type JoinedColumn,
} from './entity-columns.js';
import { invalidOption } from '../../base/options/parse-options.js';
import { onPrimary, runQuery } from '../../base/typeorm/run-query.js';
import { dialectOf } from '../../base/typeorm/sql-dialect.js';
import { differsOnlyInCase } from '../same-name.js';
import { type CallerRow, type CallerTable, columnText, columnTexts, endsInSpace, hashText } from './caller-table.js';
import { insertUnlessTaken } from './entity-insert.js';
import { confirmStored, inHashTransaction } from './hash-transaction.js';
import { looksAlike } from './spellings.js';

type Query = SelectQueryBuilder<ObjectLiteral>;

/** An entity and its property paths. */
export interface EntityMapping {
  entity: EntityTarget<ObjectLiteral>;
  nameColumn: string;
  passwordColumn?: string | undefined;
  groupsColumn?: string | undefined;
  idColumn?: string | undefined;
  emailColumn?: string | undefined;
  emailVerifiedColumn?: string | undefined;
  where?: ObjectLiteral | undefined;
}

/** A column, and the alias of its table in a query. */
type Selection = readonly [alias: string, column: Column];

/** A caller, and the columns' values before any transformer. */
interface StoredRow extends CallerRow {
  readonly raw: { stored_hash: unknown; stored_name: unknown };
}

const CALLER = 'caller';
const SAMPLE_SIZE = 16;

/** Callers kept in an entity. It selects columns rather than entities, so `select: false` hides nothing from it. */
export class EntityCallerTable implements CallerTable {
  private readonly name: Column;
  private readonly password: Column | undefined;
  private readonly groups: JoinedColumn | undefined;
  private readonly id: Column | undefined;
  private readonly email: Column | undefined;
  private readonly verified: Column | undefined;

  /** @throws SecurityConfigurationError if the data source does not know the entity or one of the columns. */
  constructor(
    private readonly dataSource: DataSource,
    private readonly mapping: EntityMapping,
    private readonly path: string,
    log: SecurityLog,
  ) {
    const { entity, nameColumn, groupsColumn } = mapping;
    if (!dataSource.hasMetadata(entity)) {
      throw invalidOption(`${path}.entity`, 'is unknown to the data source. Add it to its entities');
    }
    const metadata = dataSource.getMetadata(entity);
    this.name = findColumn(metadata, nameColumn, `${path}.nameColumn`);
    [this.password, this.id, this.email, this.verified] = (
      ['passwordColumn', 'idColumn', 'emailColumn', 'emailVerifiedColumn'] as const
    ).map((option) => (mapping[option] ? findColumn(metadata, mapping[option], `${path}.${option}`) : undefined));
    if (this.id && !isUnique(metadata, this.id)) {
      log.warnOnce(
        `${path}.idColumn`,
        `${path}.idColumn is not declared unique, and rows that share an id count as one caller. Name the primary key.`,
      );
    }
    this.groups = groupsColumn ? findJoinedColumn(metadata, groupsColumn, `${path}.groupsColumn`) : undefined;
    try {
      this.callers();
    } catch (error) {
      throw invalidOption(`${path}.where`, `does not fit the entity (${(error as Error).message})`);
    }
  }

  findCallers(name: string): Promise<StoredRow[]> {
    return this.rowsOf(this.callersNamed(name));
  }

  async findCallersById(id: string): Promise<StoredRow[]> {
    if (!this.id) return [];
    const callerId: unknown = this.dataSource.driver.preparePersistentValue(idValue(id, this.id), this.id);
    return this.rowsOf(this.callers().andWhere(`${CALLER}.${this.id.propertyPath} = :callerId`, { callerId }));
  }

  async loadEntity(name: string): Promise<object | undefined> {
    // Empty options join the eager relations.
    const query = this.callersNamed(name).setFindOptions({}).cache(false);
    const [entity, other] = await onPrimary(this.dataSource, (runner) => query.setQueryRunner(runner).getMany());
    return other ? undefined : entity;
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

  replaceHash({ givenName, from, to }: HashChange): Promise<boolean> {
    return this.writeHash(this.callersNamed(givenName), to, (row) => row.hash === from);
  }

  async setHash({ name, uniqueId }: Account, hash: string): Promise<boolean> {
    const write = (): Promise<boolean> =>
      this.writeHash(this.callersNamed(name), hash, (row) => row.name === name && row.uniqueId === uniqueId);
    // The first write may lose to the upgrade of the old password's hash.
    return (await write()) || write();
  }

  async insert({ name, passwordHash, emailVerified }: NewAccount, fields: object): Promise<boolean> {
    const { verified } = this;
    const repository = this.dataSource.getRepository(this.mapping.entity);
    const entity = repository.create(fields as ObjectLiteral);
    this.name.setEntityValue(entity, name);
    this.password?.setEntityValue(entity, passwordHash);
    verified?.setEntityValue(entity, holdsTime(verified) ? (emailVerified ? new Date() : null) : emailVerified);
    // A row that is deleted, or that `where` leaves out, still holds its name.
    const namesakes = (): Query => this.named(repository.createQueryBuilder(CALLER).withDeleted(), name);
    if (!(await insertUnlessTaken(this.dataSource, repository, entity, namesakes))) return false;
    // A listener may have hashed the hash.
    if (passwordHash) await this.writeHash(namesakes(), passwordHash, (row) => row.hash !== passwordHash);
    return true;
  }

  async sampleHashes(): Promise<string[]> {
    const { password } = this;
    if (!password) return [];
    const query = this.callers().andWhere(`${CALLER}.${password.propertyPath} IS NOT NULL`).limit(SAMPLE_SIZE);
    const rows = await this.read(query, [[CALLER, password]]);
    return rows.flatMap(([stored]) => hashText(this.hydrate(stored, password)) || []);
  }

  private async rowsOf(query: Query, runner?: QueryRunner): Promise<StoredRow[]> {
    const { password, name, id, email, verified } = this;
    if (!password) return [];
    const columns = [password, name, id, email, verified].filter((column) => column !== undefined);
    const rows = await this.read(
      query,
      columns.map((column) => [CALLER, column]),
      runner,
    );
    return rows.map((values) => {
      const valueOf = (column: Column): unknown => this.hydrate(values[columns.indexOf(column)], column);
      return {
        raw: { stored_hash: values[0], stored_name: values[1] },
        hash: hashText(valueOf(password)),
        name: columnText(valueOf(name)),
        uniqueId: id && toUniqueId(valueOf(id), `The value of ${this.path}.idColumn`),
        email: email && (columnText(valueOf(email)) || undefined),
        emailVerified: verified && isSet(valueOf(verified), verified),
      };
    });
  }

  /** Writes the hash of the query's only row, if that `fits` and its hash has not changed since it was read. */
  private async writeHash(query: Query, to: string, fits: (row: StoredRow) => boolean): Promise<boolean> {
    const { password, dataSource } = this;
    if (!password) return false;
    const values: ObjectLiteral = {};
    password.setEntityValue(values, to);
    const nameOf = (column: Column): string => dataSource.driver.escape(column.databaseName);
    // The update names the old hash, so the read needs no lock.
    return inHashTransaction(dataSource, undefined, async (runner) => {
      const [row, other] = await this.rowsOf(query, runner);
      if (!row || other || !fits(row)) return false;
      const isOld = row.raw.stored_hash === null ? 'IS NULL' : '= :stored_hash';
      // Run as plain SQL: a listener that hashes the password column on every update would hash the hash.
      const update = dataSource
        .createQueryBuilder(runner)
        .update(this.mapping.entity)
        .set(values)
        .where(`${nameOf(this.name)} = :stored_name AND ${nameOf(password)} ${isOld}`, row.raw);
      const { affected } = await runQuery(dataSource, runner, ...update.getQueryAndParameters());
      return affected !== 0 && confirmStored(await this.rowsOf(query, runner), to);
    });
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
    return this.named(this.callers(), name);
  }

  private named(query: Query, name: string): Query {
    return query.andWhere(`${CALLER}.${this.name.propertyPath} = :callerName`, { callerName: this.toStored(name) });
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
