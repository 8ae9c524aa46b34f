import { setTimeout as delay } from 'node:timers/promises';
import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { parseOptions, optionsObject, invalidOption } from '../../base/options/parse-options.js';
import type { CredentialRecord, CredentialStore } from '../credentials/credential-store.js';
import { CREDENTIALS, RecordDatabase, RenamedColumnsError } from './record-database.js';
import { fromBody, fromHex, toHex, toBody } from './record-row.js';
import { CREDENTIAL_TABLE } from './table-names.js';
import { type TypeOrmSessionStoreOptions, typeOrmEntries, supportedDataSource } from './typeorm-session-store.js';

/** The options of `typeOrmCredentialStore`. */
export interface TypeOrmCredentialStoreOptions extends TypeOrmSessionStoreOptions {}

const COLUMNS = 'record_key, kind, revision, owner_key, name_key, body';
const SELECTION = `SELECT ${COLUMNS} FROM ${CREDENTIALS}`;
const BOOT_CHECK_WAIT_MS = 2000;

interface CredentialRow {
  readonly record_key: string;
  readonly kind: string;
  readonly revision: number | string;
  readonly owner_key: string;
  readonly name_key: string;
  readonly body: unknown;
}

/** A row of a later version is a fault, since it must not count as absent. */
function toCredential(row: CredentialRow): CredentialRecord {
  const payload = fromBody(row.body);
  if (payload === undefined) throw new Error(`a row of ${CREDENTIAL_TABLE} is damaged, or of a later version`);
  const [key, owner, ownerName] = [fromHex(row.record_key), fromHex(row.owner_key), fromHex(row.name_key)];
  return { key, kind: row.kind, revision: Number(row.revision), owner, ownerName, payload };
}

/** One statement for each method. */
class TableCredentials implements CredentialStore {
  constructor(private readonly database: RecordDatabase) {}

  async get(key: string): Promise<CredentialRecord | undefined> {
    const [row] = await this.database.read<CredentialRow>(`${SELECTION} WHERE record_key = ?`, [toHex(key)]);
    return row && toCredential(row);
  }

  create({ key, kind, revision, owner, ownerName, payload }: CredentialRecord): Promise<boolean> {
    const values = [toHex(key), kind, revision, toHex(owner), toHex(ownerName), toBody(payload)];
    return this.database.insertNew(`${CREDENTIALS} (${COLUMNS})`, values);
  }

  update(...[key, revision, { owner, ownerName, payload }]: Parameters<CredentialStore['update']>): Promise<boolean> {
    return this.database.write(
      `UPDATE ${CREDENTIALS} SET revision = revision + 1, owner_key = ?, name_key = ?, body = ? ` +
        'WHERE record_key = ? AND revision = ?',
      [toHex(owner), toHex(ownerName), toBody(payload), toHex(key), revision],
    );
  }

  delete(key: string): Promise<boolean> {
    return this.database.write(`DELETE FROM ${CREDENTIALS} WHERE record_key = ?`, [toHex(key)]);
  }

  async find(owner: string): Promise<CredentialRecord[]> {
    const sql = `${SELECTION} WHERE owner_key = ? OR name_key = ?`;
    return (await this.database.read<CredentialRow>(sql, [toHex(owner), toHex(owner)])).map(toCredential);
  }
}

/** Keeps API keys and the like in a table of `securityEntities` or `securityMigrations`, for every node. */
export function typeOrmCredentialStore(
  options: TypeOrmCredentialStoreOptions = {},
): ComponentDefinition<CredentialStore> {
  return defineComponent(async (host, path) => {
    const { dataSourceLookup } = parseOptions(optionsObject(typeOrmEntries), options, path);
    const database = new RecordDatabase(await supportedDataSource(host, path, dataSourceLookup), [CREDENTIAL_TABLE]);
    const store = new TableCredentials(database);
    if (!database.isOpen) return store;
    // A missing table does not fail the boot, since the application may yet run its migrations.
    const check = store.get('').catch((cause: unknown) => {
      if (cause instanceof RenamedColumnsError) throw invalidOption(path, `cannot work: ${cause.message}`);
      host.log.fault(new Error('The credential store cannot be read', { cause }));
    });
    await Promise.race([check, delay(BOOT_CHECK_WAIT_MS, undefined, { ref: false })]);
    return store;
  });
}
