import type { DataSource, ObjectLiteral, Repository, SelectQueryBuilder } from 'typeorm';
import { onPrimary } from '../../base/typeorm/run-query.js';
import { isSqlite } from './hash-transaction.js';

type Query = SelectQueryBuilder<ObjectLiteral>;

/** Saves a new entity with its relations. Only a unique index on the name decides a race for it. */
export async function insertUnlessTaken(
  dataSource: DataSource,
  repository: Repository<ObjectLiteral>,
  entity: ObjectLiteral,
  namesakes: () => Query,
): Promise<boolean> {
  const exists = (query: Query): Promise<boolean> =>
    onPrimary(dataSource, (runner) => query.cache(false).setQueryRunner(runner).getExists());
  if (await exists(namesakes())) return false;
  const key = repository.metadata.getEntityIdMap(entity);
  // save() would update that row, and so hand someone's account to the newcomer.
  if (key && (await exists(repository.createQueryBuilder().withDeleted().whereInIds(key)))) {
    throw new Error('toEntity gave the primary key of a row that exists');
  }
  try {
    // On SQLite's one connection, a rollback would take other requests' statements with it.
    await repository.save(entity, { transaction: !isSqlite(dataSource) });
    return true;
  } catch (error) {
    if (await exists(namesakes())) return false;
    throw error;
  }
}
