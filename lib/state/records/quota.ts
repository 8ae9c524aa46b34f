import { OutageError } from '../../base/security-error.js';

const MAX_BYTES = 64 * 1024 * 1024;
const MINUTE_MS = 60_000;

/** The room that one node's live records of one name take. It bounds them in any store, without dropping one. */
export class Quota {
  /** By the minute in which the records expire. */
  private readonly bytes = new Map<number, number>();
  private total = 0;
  private sweptAt = 0;

  constructor(private readonly name: string) {}

  /** Runs a write if there is room for it, and keeps the room if it gives true. */
  async spend(bytes: number, expiresAt: number, write: () => Promise<boolean>): Promise<boolean> {
    this.sweep();
    if (bytes > 0 && this.total + bytes > MAX_BYTES) {
      throw new OutageError(
        'TOO_MANY_RECORDS',
        `This node's records named ${this.name} fill 64 MiB. Give them a shorter lifetime, or make them evictable`,
      );
    }
    this.book(bytes, expiresAt);
    let isWritten = false;
    try {
      return (isWritten = await write());
    } finally {
      if (!isWritten) this.book(-bytes, expiresAt);
    }
  }

  /** Never goes below zero, since the record that is gone may have been another node's. */
  book(bytes: number, expiresAt: number): void {
    const minute = Math.ceil(expiresAt / MINUTE_MS);
    const before = this.bytes.get(minute) ?? 0;
    const after = Math.max(0, before + bytes);
    this.total += after - before;
    if (after > 0) this.bytes.set(minute, after);
    else this.bytes.delete(minute);
  }

  private sweep(): void {
    const now = Math.floor(Date.now() / MINUTE_MS);
    if (now === this.sweptAt) return;
    this.sweptAt = now;
    for (const [minute, bytes] of this.bytes) if (minute <= now) this.book(-bytes, minute * MINUTE_MS);
  }
}
