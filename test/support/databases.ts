import { afterAll, beforeAll, describe } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import { connect } from 'node:net';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { reportMissing } from './missing-program.js';

/** An empty database that belongs to one suite. Its members work from the suite's first `beforeAll` on. */
export interface TestDatabase {
  readonly type: 'sqljs' | 'postgres' | 'mariadb';
  /** For `TypeOrmModule.forRoot` or `new DataSource`. On sql.js, each data source made from them is a new database. */
  readonly options: DataSourceOptions;
  /** An initialized data source, which is closed after the suite. */
  connect(options?: Partial<Pick<DataSourceOptions, 'entities' | 'synchronize' | 'logger'>>): Promise<DataSource>;
}

const databases = [
  { name: 'sql.js', type: 'sqljs' },
  {
    name: 'PostgreSQL',
    type: 'postgres',
    variable: 'TEST_POSTGRES_URL',
    url: process.env.TEST_POSTGRES_URL || 'postgres://postgres@127.0.0.1:5432/postgres',
    port: 5432,
  },
  {
    name: 'MariaDB',
    type: 'mariadb',
    variable: 'TEST_MARIADB_URL',
    url: process.env.TEST_MARIADB_URL || 'mysql://root@127.0.0.1:3306/test',
    port: 3306,
  },
] as const;

type Database = (typeof databases)[number];
type Server = Exclude<Database, { type: 'sqljs' }>;

function isListening(server: Server): Promise<boolean> {
  const { hostname, port } = new URL(server.url);
  return new Promise((resolve) => {
    const socket = connect({
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || server.port),
      timeout: 5000,
    });
    const finish = (listening: boolean) => {
      socket.destroy();
      resolve(listening);
    };
    socket.once('connect', () => finish(true));
    socket.once('error', () => finish(false));
    socket.once('timeout', () => finish(false));
  });
}

async function administer(server: Server, statement: string): Promise<void> {
  const admin = await new DataSource({ type: server.type, url: server.url }).initialize();
  try {
    await admin.query(statement);
  } finally {
    await admin.destroy();
  }
}

/** Why a server cannot be used. One that merely listens on the default port may be somebody's own, with a password. */
async function findObstacle(server: Server): Promise<string | undefined> {
  if (!(await isListening(server))) return 'no server is listening';
  try {
    await administer(server, 'select 1');
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

const obstacles = new Map<Database, string | undefined>();
for (const database of databases) {
  if (database.type !== 'sqljs') obstacles.set(database, await findObstacle(database));
}

function isolate(
  database: Database,
  creationClause = database.type === 'mariadb' ? 'charset utf8mb4' : '',
): TestDatabase {
  const name = `security_test_${randomBytes(6).toString('hex')}`;
  const opened: DataSource[] = [];
  let options: DataSourceOptions = { type: 'sqljs' };
  if (database.type !== 'sqljs') {
    options = { type: database.type, url: Object.assign(new URL(database.url), { pathname: `/${name}` }).href };
    beforeAll(() => administer(database, `create database ${name} ${creationClause}`));
  }
  afterAll(async () => {
    for (const dataSource of opened) if (dataSource.isInitialized) await dataSource.destroy();
    if (database.type === 'sqljs') return;
    await administer(database, `drop database if exists ${name}${database.type === 'postgres' ? ' with (force)' : ''}`);
  });
  return {
    type: database.type,
    options,
    async connect(more) {
      const dataSource = new DataSource({ ...options, ...more } as DataSourceOptions);
      opened.push(dataSource);
      return dataSource.initialize();
    },
  };
}

/**
 * Declares a suite with a database of its own; `creationClause` ends its `create database`. Without the server, the
 * suite is skipped, or fails if `CI` is `true`.
 */
export function describeDatabase(
  type: TestDatabase['type'],
  title: string,
  suite: (database: TestDatabase) => void,
  creationClause?: string,
): void {
  const database = databases.find((candidate) => candidate.type === type) as Database;
  const obstacle = obstacles.get(database);
  describe(`${title} on ${database.name}`, () => {
    if (obstacle === undefined) return suite(isolate(database, creationClause));
    reportMissing(title, `${database.name} is not available (${obstacle}). Set ${(database as Server).variable}.`);
  });
}

/** Declares the suite on sql.js, PostgreSQL and MariaDB. */
export function describeEachDatabase(title: string, suite: (database: TestDatabase) => void): void {
  for (const { type } of databases) describeDatabase(type, title, suite);
}
