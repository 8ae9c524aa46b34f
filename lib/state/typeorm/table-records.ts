import { randomBytes } from 'node:crypto';
import type { SessionRecord, SessionStore } from '../sessions/session-store.js';
import { storedTime } from '../sessions/stored-time.js';
import type { KindLimit } from './kind-limit.js';
import { type RecordDatabase, RECORDS, TAGS } from './record-database.js';
import { type RecordRow, toBody, toHex, toRecord } from './record-row.js';

const COLUMNS = ['kind', 'revision', 'touched_at', 'expires_at', 'tags', 'body', 'record_id', 'record_key'];
const SELECTION = COLUMNS.map((column) => `r.${column}`).join(', ');
const LIVE = 'record_key = ? AND expires_at > ?';

/**
 * Records in two tables. One statement decides each method. A record's tags go in first, under an id that no other
 * record ever has, so it is never live without them, and tags that are left over match nothing.
 */
export class TableRecords implements SessionStore {
  constructor(
    private readonly database: RecordDatabase,
    private readonly limits: ReadonlyMap<string, KindLimit>,
  ) {}

  async get(key: string): Promise<SessionRecord | undefined> {
    const sql = `SELECT ${SELECTION} FROM ${RECORDS} r WHERE ${LIVE}`;
    const [row] = await this.database.read<RecordRow>(sql, [toHex(key), Date.now()]);
    return row && toRecord(row);
  }

  async create({ key, kind, revision, touchedAt, expiresAt, tags, payload }: SessionRecord): Promise<boolean> {
    const { database } = this;
    const id = randomBytes(16).toString('hex');
    await this.addTags(id, [...new Set(tags)]);
    const times = [storedTime(touchedAt), storedTime(expiresAt)];
    const values = [kind, revision, ...times, JSON.stringify(tags), toBody(payload), id, toHex(key)];
    const insert = (): Promise<boolean> => database.insertNew(`${RECORDS} (${COLUMNS.join(', ')})`, values);
    const replaceExpired = (): Promise<boolean> => {
      const assignments = COLUMNS.slice(0, -1).map((column) => `${column} = ?`);
      const sql = `UPDATE ${RECORDS} SET ${assignments.join(', ')} WHERE record_key = ? AND expires_at <= ?`;
      return database.write(sql, [...values, Date.now()]);
    };
    // The sweep may take an expired row away between the first two steps.
    const isCreated = (await insert()) || (await replaceExpired()) || (await insert());
    if (isCreated) await this.limits.get(kind)?.added(payload);
    return isCreated;
  }

  async update(key: string, revision: number, change: Pick<SessionRecord, 'payload' | 'expiresAt'>): Promise<boolean> {
    const isUpdated = await this.database.write(
      `UPDATE ${RECORDS} SET revision = revision + 1, body = ?, expires_at = ? WHERE ${LIVE} AND revision = ?`,
      [toBody(change.payload), storedTime(change.expiresAt), toHex(key), Date.now(), revision],
    );
    // Of the bounded kinds, only a session without a login grows.
    if (isUpdated) await this.limits.get('anonymous')?.changed(change.payload);
    return isUpdated;
  }

  async touch(key: string, clock: Pick<SessionRecord, 'touchedAt' | 'expiresAt'>): Promise<void> {
    const sql = `UPDATE ${RECORDS} SET touched_at = ?, expires_at = ? WHERE ${LIVE}`;
    await this.database.write(sql, [storedTime(clock.touchedAt), storedTime(clock.expiresAt), toHex(key), Date.now()]);
  }

  delete(key: string, revision?: number): Promise<boolean> {
    const sql = `DELETE FROM ${RECORDS} WHERE ${LIVE}`;
    return revision === undefined
      ? this.database.write(sql, [toHex(key), Date.now()])
      : this.database.write(`${sql} AND revision = ?`, [toHex(key), Date.now(), revision]);
  }

  async find(tag: string): Promise<readonly SessionRecord[]> {
    const rows = await this.database.read<RecordRow>(
      `SELECT ${SELECTION} FROM ${TAGS} t JOIN ${RECORDS} r ON r.record_id = t.record_id WHERE t.tag = ? AND r.expires_at > ?`,
      [toHex(tag), Date.now()],
    );
    return rows.flatMap((row) => toRecord(row) ?? []);
  }

  private async addTags(id: string, tags: readonly string[]): Promise<void> {
    if (tags.length === 0) return;
    await this.database.write(
      `INSERT INTO ${TAGS} (record_id, tag, created_at) VALUES ${tags.map(() => '(?, ?, ?)').join(', ')}`,
      tags.flatMap((tag) => [id, toHex(tag), Date.now()]),
    );
  }
}
