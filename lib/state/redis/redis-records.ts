import { randomId } from '../../base/ids.js';
import type { SessionRecord, SessionStore } from '../sessions/session-store.js';
import { storedTime } from '../sessions/stored-time.js';
import type { RedisConnection } from './redis-connection.js';
import {
  CREATE_RECORD,
  DELETE_RECORD,
  FIELDS,
  FIND_RECORDS,
  type Script,
  TOUCH_RECORD,
  UPDATE_RECORD,
} from './scripts.js';

const LAYOUT_VERSION = 'v1';

function liveRecord(key: string, fields: unknown): SessionRecord | undefined {
  const [kind, revision, touchedAt, expiresAt, tags, payload] = fields as unknown[];
  if (typeof kind !== 'string' || typeof tags !== 'string' || typeof payload !== 'string') return undefined;
  if (!(Number(expiresAt) > Date.now())) return undefined;
  return {
    key,
    kind,
    revision: Number(revision),
    touchedAt: Number(touchedAt),
    expiresAt: Number(expiresAt),
    tags: JSON.parse(tags) as string[],
    payload,
  };
}

/** A hash for each record, and for each tag a set of keys that is sorted by expiry. */
export class RedisRecords implements SessionStore {
  private readonly recordPrefix: string;
  private readonly tagPrefix: string;
  private readonly receiptPrefix: string;

  constructor(
    private readonly connection: RedisConnection,
    keyPrefix: string,
  ) {
    this.recordPrefix = `${keyPrefix}${LAYOUT_VERSION}:record:`;
    this.tagPrefix = `${keyPrefix}${LAYOUT_VERSION}:tag:`;
    this.receiptPrefix = `${keyPrefix}${LAYOUT_VERSION}:receipt:`;
  }

  get(key: string): Promise<SessionRecord | undefined> {
    return this.connection.readFields(this.recordPrefix + key, FIELDS, (fields) => liveRecord(key, fields));
  }

  create({ key, kind, revision, touchedAt, expiresAt, tags, payload }: SessionRecord): Promise<boolean> {
    const values = [kind, revision, storedTime(touchedAt), storedTime(expiresAt), JSON.stringify(tags), payload];
    return this.write(CREATE_RECORD, key, values);
  }

  update(key: string, revision: number, change: Pick<SessionRecord, 'payload' | 'expiresAt'>): Promise<boolean> {
    return this.write(UPDATE_RECORD, key, [revision, storedTime(change.expiresAt), change.payload]);
  }

  async touch(key: string, clock: Pick<SessionRecord, 'touchedAt' | 'expiresAt'>): Promise<void> {
    const times = [storedTime(clock.touchedAt), storedTime(clock.expiresAt)];
    await this.connection.run(TOUCH_RECORD, this.recordPrefix + key, [Date.now(), key, '', ...times]);
  }

  delete(key: string, revision?: number): Promise<boolean> {
    return this.write(DELETE_RECORD, key, revision === undefined ? [] : [revision]);
  }

  async find(tag: string): Promise<readonly SessionRecord[]> {
    const found = await this.connection.run(FIND_RECORDS, this.tagPrefix + tag, [Date.now(), tag]);
    return (found as [string, unknown][])
      .map(([key, fields]) => liveRecord(key, fields))
      .filter((record): record is SessionRecord => record?.tags.includes(tag) === true);
  }

  private async write(script: Script, key: string, values: (string | number)[]): Promise<boolean> {
    const id = randomId(16);
    const answer = await this.connection.run(script, this.recordPrefix + key, [Date.now(), key, id, ...values]);
    // A call that has been answered is never sent again.
    this.connection.discard(this.receiptPrefix + id);
    // A client with `stringNumbers` gives '1'.
    return Number(answer) === 1;
  }
}
