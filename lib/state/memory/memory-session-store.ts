import type { SessionRecord, SessionStore } from '../sessions/session-store.js';
import { Shelf } from './shelf.js';

const SWEEP_INTERVAL_MS = 60_000;
const NO_TAGS: readonly string[] = Object.freeze([]);

function copyOf({ key, kind, revision, touchedAt, expiresAt, tags, payload }: SessionRecord): SessionRecord {
  return { key, kind, revision, touchedAt, expiresAt, tags: tags.length > 0 ? tags.slice() : NO_TAGS, payload };
}

/** Keeps records in this process, with a bound for each kind, so that no kind can push out another. */
export class MemorySessionStore implements SessionStore {
  private shelves: Shelf[] = [];
  private sweeper: NodeJS.Timeout | undefined;

  get(key: string): SessionRecord | undefined {
    for (const shelf of this.shelves) {
      const record = shelf.get(key);
      if (record) return record;
    }
    return undefined;
  }

  create(record: SessionRecord): boolean {
    if (this.get(record.key)) return false;
    this.shelfOf(record.kind).add(copyOf(record));
    this.sweeper ??= setInterval(() => this.shelves.forEach((shelf) => shelf.sweep()), SWEEP_INTERVAL_MS).unref();
    return true;
  }

  update(key: string, revision: number, { payload, expiresAt }: Pick<SessionRecord, 'payload' | 'expiresAt'>): boolean {
    const record = this.get(key);
    if (record?.revision !== revision) return false;
    this.shelfOf(record.kind).replace({ ...record, revision: revision + 1, payload, expiresAt });
    return true;
  }

  touch(key: string, { touchedAt, expiresAt }: Pick<SessionRecord, 'touchedAt' | 'expiresAt'>): void {
    const record = this.get(key);
    if (record) this.shelfOf(record.kind).replace({ ...record, touchedAt, expiresAt });
  }

  delete(key: string, revision?: number): boolean {
    const record = this.get(key);
    if (!record || (revision !== undefined && record.revision !== revision)) return false;
    return this.shelfOf(record.kind).delete(key);
  }

  find(tag: string): readonly SessionRecord[] {
    return this.shelves.flatMap((shelf) => shelf.find(tag));
  }

  /** Drops every record and stops the timer. */
  close(): void {
    clearInterval(this.sweeper);
    this.sweeper = undefined;
    this.shelves = [];
  }

  private shelfOf(kind: string): Shelf {
    let shelf = this.shelves.find((candidate) => candidate.kind === kind);
    if (!shelf) {
      shelf = new Shelf(kind);
      // Most reads are of logins, so they are tried first.
      if (kind === 'login' || kind === 'pair') this.shelves.unshift(shelf);
      else this.shelves.push(shelf);
    }
    return shelf;
  }
}
