import type { Awaitable } from '../../base/awaitable.js';
import type { SecurityLog } from '../../base/security-log.js';
import { MemorySessionStore } from '../memory/memory-session-store.js';
import type { SessionRecord, SessionStore } from '../sessions/session-store.js';
import { COUNT_KINDS } from '../stranger-bounds.js';
import { RedisFullError } from './redis-connection.js';

/**
 * A password cannot be checked without a count of failures, and a stranger must not add keys to a Redis that is full.
 * So the counts that begin while it is full are kept in this process, until they expire.
 */
export class CountOverflow implements SessionStore {
  private readonly overflow = new MemorySessionStore();

  constructor(
    private readonly redis: SessionStore,
    private readonly log: SecurityLog,
  ) {}

  get(key: string): Awaitable<SessionRecord | undefined> {
    return this.holderOf(key).get(key);
  }

  async create(record: SessionRecord): Promise<boolean> {
    try {
      return await this.holderOf(record.key).create(record);
    } catch (error) {
      if (!(error instanceof RedisFullError) || !COUNT_KINDS.includes(record.kind)) throw error;
      this.log.fault(new Error('Each node counts new failed logins on its own', { cause: error }));
      return this.overflow.create(record);
    }
  }

  update(...call: Parameters<SessionStore['update']>): Awaitable<boolean> {
    return this.holderOf(call[0]).update(...call);
  }

  touch(...call: Parameters<SessionStore['touch']>): Awaitable<void> {
    return this.holderOf(call[0]).touch(...call);
  }

  delete(key: string, revision?: number): Awaitable<boolean> {
    return this.holderOf(key).delete(key, revision);
  }

  find(tag: string): Awaitable<readonly SessionRecord[]> {
    return this.redis.find(tag);
  }

  close(): void {
    this.overflow.close();
  }

  private holderOf(key: string): SessionStore {
    return this.overflow.get(key) ? this.overflow : this.redis;
  }
}
