import { withDeadline } from '../../base/deadline.js';
import type { SecurityLog } from '../../base/security-log.js';
import { type Bound, RECORD_OVERHEAD_BYTES, weightOf } from '../stranger-bounds.js';
import { placeholders, type RecordDatabase, RECORDS } from './record-database.js';
import { toBody } from './record-row.js';

/** The share of a bound that a node may write before it measures again, and that is freed once the bound is passed. */
const STEP = 0.01;
const BATCH = 500;
const MAX_BATCHES = 200;
/** A flood waits for room to be made, and so cannot outrun that. A slow database does not fail the request. */
const MAX_WAIT_MS = 2000;

/**
 * Keeps the rows of one kind within its bound. The table is measured, since other nodes write to it too, but not at
 * every write: each further node can add one step before it notices.
 */
export class KindLimit {
  /** What this node may write before it measures. */
  private allowance = 0;
  private running: Promise<void> | undefined;

  constructor(
    private readonly database: RecordDatabase,
    private readonly kind: string,
    private readonly bound: Bound,
    private readonly log: SecurityLog,
  ) {}

  /** Never rejects: a fault is logged. */
  async added(payload: string): Promise<void> {
    await this.spend(weightOf(this.bound, Buffer.byteLength(payload)));
  }

  /** For an update, which does not tell its record's kind: the most that a record of this kind can have gained. */
  async changed(payload: string): Promise<void> {
    const gain = weightOf(this.bound, Buffer.byteLength(payload)) - this.bound.least;
    if (gain > 0) await this.spend(gain);
  }

  private async spend(weight: number): Promise<void> {
    this.allowance -= weight;
    if (this.allowance >= 0) return;
    this.running ??= this.settle();
    await Promise.allSettled([withDeadline(this.running, MAX_WAIT_MS, () => new Error('still making room'))]);
  }

  private async settle(): Promise<void> {
    const step = this.bound.total * STEP;
    try {
      // What is written meanwhile may not have been measured, and comes off the next allowance.
      while (this.allowance < 0) {
        this.allowance = 0;
        const room = await this.makeRoom(step);
        this.allowance += Math.min(room, step);
      }
    } catch (cause) {
      this.allowance = step;
      if (this.database.isOpen) this.log.fault(new Error(`Old ${this.kind} records could not be removed`, { cause }));
    } finally {
      this.running = undefined;
    }
  }

  /** Removes rows if the bound is passed, the expired and then the least recently used. Gives the room that is left. */
  private async makeRoom(step: number): Promise<number> {
    const { database, kind } = this;
    const weight = this.weightInSql();
    const [sum] = await database.read<{ weight: unknown }>(
      `SELECT SUM(${weight}) AS weight FROM ${RECORDS} WHERE kind = ?`,
      [kind],
    );
    let room = this.bound.total - Number(sum?.weight ?? 0);
    if (room >= 0) return room;
    for (let batch = 0; batch < MAX_BATCHES && room < step; batch++) {
      const rows = await database.read<{ id: string; weight: unknown }>(
        `SELECT id, ${weight} AS weight FROM ${RECORDS} JOIN (` +
          `SELECT record_key AS id, CASE WHEN expires_at > ? THEN touched_at ELSE 0 END AS used FROM ${RECORDS} ` +
          `WHERE kind = ? ORDER BY used LIMIT ${BATCH}) oldest ON id = record_key ORDER BY used`,
        [Date.now(), kind],
      );
      const keys: string[] = [];
      for (const row of rows) {
        if (room >= step) break;
        keys.push(row.id);
        room += Number(row.weight);
      }
      if (keys.length === 0) break;
      const deletion = `DELETE FROM ${RECORDS} WHERE kind = ? AND record_key IN (${placeholders(keys.length)})`;
      await database.write(deletion, [kind, ...keys]);
    }
    return Math.max(room, 0);
  }

  private weightInSql(): string {
    const { least, countsBytes } = this.bound;
    if (!countsBytes) return String(least);
    const { dialect } = this.database;
    const length = dialect === 'postgres' ? 'OCTET_LENGTH(CAST(body AS text))' : 'LENGTH(body)';
    // The body holds the payload in base64.
    const bytes = `${RECORD_OVERHEAD_BYTES} + (${length} - ${toBody('').length}) * 3 / 4`;
    return `${dialect === 'other' ? 'MAX' : 'GREATEST'}(${least}, ${bytes})`;
  }
}
