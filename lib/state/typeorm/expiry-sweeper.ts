import type { SecurityLog } from '../../base/security-log.js';
import { placeholders, type RecordDatabase, RECORDS, TAGS } from './record-database.js';

const INTERVAL_MS = 5 * 60_000;
const BATCH = 500;
const MAX_BATCHES = 200;
// Tags go in before their record, so young ones without a record may be about to get it.
const TAG_GRACE_MS = 10 * 60_000;

/** Removes expired records and leftover tags. It deletes by primary key, in batches, so that it locks few rows. */
export class ExpirySweeper {
  private readonly timer = setInterval(() => void this.sweep(), INTERVAL_MS).unref();
  private running: Promise<void> | undefined;
  private stopped = false;

  constructor(
    private readonly database: RecordDatabase,
    private readonly log: SecurityLog,
  ) {}

  /** Never rejects: a fault is logged. */
  sweep(): Promise<void> {
    return (this.running ??= this.removeAll()
      .catch((cause: unknown) => {
        if (!this.stopped) this.log.fault(new Error('Expired sessions could not be removed', { cause }));
      })
      .finally(() => (this.running = undefined)));
  }

  stop(): void {
    this.stopped = true;
    clearInterval(this.timer);
  }

  private async removeAll(): Promise<void> {
    if (!this.database.isOpen) return;
    await this.remove(
      `SELECT record_key AS id FROM ${RECORDS} WHERE expires_at <= ?`,
      `DELETE FROM ${RECORDS} WHERE expires_at <= ? AND record_key`,
      Date.now(),
    );
    await this.remove(
      `SELECT t.record_id AS id FROM ${TAGS} t WHERE t.created_at <= ? ` +
        `AND NOT EXISTS (SELECT 1 FROM ${RECORDS} r WHERE r.record_id = t.record_id)`,
      `DELETE FROM ${TAGS} WHERE created_at <= ? AND record_id`,
      Date.now() - TAG_GRACE_MS,
    );
  }

  private async remove(selection: string, deletion: string, before: number): Promise<void> {
    for (let batch = 0; batch < MAX_BATCHES && !this.stopped; batch++) {
      const rows = await this.database.read<{ id: string }>(`${selection} LIMIT ${BATCH}`, [before]);
      if (rows.length === 0) return;
      await this.database.write(`${deletion} IN (${placeholders(rows.length)})`, [before, ...rows.map(({ id }) => id)]);
      if (rows.length < BATCH) return;
    }
  }
}
