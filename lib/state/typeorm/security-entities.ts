import { EntitySchema } from 'typeorm';
import { RECORD_TABLE, TAG_TABLE, CREDENTIAL_TABLE } from './table-names.js';

// One definition serves every database. Keys and tags are in hexadecimal, as no case-sensitive collation is portable.
// The body is `json`, the one type that every database has and that holds more than 64 KiB on MySQL and MariaDB.
const records = new EntitySchema<Record<string, unknown>>({
  name: 'SecurityRecord',
  tableName: RECORD_TABLE,
  columns: {
    recordKey: { name: 'record_key', type: 'varchar', length: 128, primary: true },
    recordId: { name: 'record_id', type: 'varchar', length: 32 },
    kind: { name: 'kind', type: 'varchar', length: 16 },
    revision: { name: 'revision', type: 'integer' },
    touchedAt: { name: 'touched_at', type: 'bigint' },
    expiresAt: { name: 'expires_at', type: 'bigint' },
    tags: { name: 'tags', type: 'text' },
    body: { name: 'body', type: 'json' },
  },
  indices: [{ columns: ['recordId'] }, { columns: ['expiresAt'] }],
});

const tags = new EntitySchema<Record<string, unknown>>({
  name: 'SecurityRecordTag',
  tableName: TAG_TABLE,
  columns: {
    recordId: { name: 'record_id', type: 'varchar', length: 32, primary: true },
    tag: { name: 'tag', type: 'varchar', length: 128, primary: true },
    createdAt: { name: 'created_at', type: 'bigint' },
  },
  indices: [{ columns: ['tag'] }],
});

const credentials = new EntitySchema<Record<string, unknown>>({
  name: 'SecurityCredential',
  tableName: CREDENTIAL_TABLE,
  columns: {
    recordKey: { name: 'record_key', type: 'varchar', length: 128, primary: true },
    kind: { name: 'kind', type: 'varchar', length: 32 },
    revision: { name: 'revision', type: 'integer' },
    ownerKey: { name: 'owner_key', type: 'varchar', length: 128 },
    nameKey: { name: 'name_key', type: 'varchar', length: 128 },
    body: { name: 'body', type: 'json' },
  },
  indices: [{ columns: ['ownerKey'] }, { columns: ['nameKey'] }],
});

/** The tables of the session, remember-me and credential stores, for a data source's `entities`. */
export const securityEntities: EntitySchema[] = [records, tags, credentials];
