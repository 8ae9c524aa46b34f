import { Pool } from 'tarn';
import { IdentityStoreError } from '../../../base/security-error.js';
import type { SecurityLog } from '../../../base/security-log.js';
import { Connection, type Transport } from './connection.js';
import { NetworkFault } from './directory-faults.js';
import type { DirectoryTarget } from './directory-target.js';
import type { Server } from './server-list.js';

const MAX_WAIT_MS = 5000;
const MAX_WAITING = 2000;
const FAIL_OVER_WITHIN_MS = 9000;
// Active Directory drops a connection after 900 s of silence, and load balancers do so sooner.
const IDLE_MS = 120_000;

/** The right to one connection. Its holder does the connecting, and so gets the error if that fails. */
interface Slot {
  connection?: Connection;
}

export interface PoolSettings {
  readonly size: number;
  readonly transport: Transport;
  readonly log: SecurityLog;
  /** Runs once on each new connection. */
  readonly prepare?: (connection: Connection, target: DirectoryTarget) => Promise<void>;
}

/** Lends each connection to one user at a time, and moves on to the next server when the network fails. */
export class ConnectionPool {
  private readonly slots = new Set<Slot>();
  private readonly pool: Pool<Slot>;
  private closed = false;

  constructor(private readonly settings: PoolSettings) {
    this.pool = new Pool<Slot>({
      min: 0,
      max: settings.size,
      acquireTimeoutMillis: MAX_WAIT_MS,
      idleTimeoutMillis: IDLE_MS,
      create: (): Promise<Slot> => {
        const slot: Slot = {};
        this.slots.add(slot);
        return Promise.resolve(slot);
      },
      destroy: (slot): void => {
        this.slots.delete(slot);
        slot.connection?.close();
      },
    });
  }

  /** `work` runs again, on another connection, if it throws a `NetworkFault`. */
  async use<T>(target: DirectoryTarget, work: (connection: Connection) => Promise<T>): Promise<T> {
    const giveUpAt = performance.now() + Math.max(FAIL_OVER_WITHIN_MS, 2 * this.settings.transport.timeoutMs);
    const slot = await this.acquire();
    try {
      return await this.failOver(slot, target, work, giveUpAt);
    } finally {
      this.pool.release(slot);
    }
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    for (const slot of this.slots) slot.connection?.close();
    await this.pool.destroy();
  }

  private async acquire(): Promise<Slot> {
    this.refuseIfClosed();
    if (this.pool.numPendingAcquires() < MAX_WAITING) {
      const slot = await this.pool.acquire().promise.catch(() => this.refuseIfClosed());
      if (slot) return slot;
    }
    throw new IdentityStoreError(
      `All ${this.settings.size} connections to the directory are busy. Check the directory's speed, or raise poolSize.`,
    );
  }

  private async failOver<T>(
    slot: Slot,
    target: DirectoryTarget,
    work: (connection: Connection) => Promise<T>,
    giveUpAt: number,
  ): Promise<T> {
    const tried = new Set<Server>();
    let fault: NetworkFault | undefined;
    let server = target.servers.next(tried);
    while (server && performance.now() < giveUpAt) {
      const started = performance.now();
      const held = slot.connection;
      const pooled = held?.isOpen && held.server === server ? held : undefined;
      try {
        const value = await work(pooled ?? (await this.connect(slot, server, target)));
        target.servers.answered(server);
        return value;
      } catch (error) {
        if (!(error instanceof NetworkFault)) throw error;
        fault = error;
        slot.connection?.close();
        // A pooled connection may have gone stale by itself, which says nothing about its server.
        if (pooled) continue;
        target.servers.failed(server, performance.now() - started);
        tried.add(server);
        server = target.servers.next(tried);
        if (server) this.settings.log.fault(error);
      }
    }
    // Not a NetworkFault, which a caller's connection that is waiting on this pool would take for its own.
    throw new IdentityStoreError(fault?.message ?? 'The directory timed out', { cause: fault?.cause });
  }

  private async connect(slot: Slot, server: Server, target: DirectoryTarget): Promise<Connection> {
    this.refuseIfClosed();
    slot.connection?.close();
    const connection = new Connection(server, this.settings.transport);
    slot.connection = connection;
    try {
      await connection.open();
      await this.settings.prepare?.(connection, target);
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  private refuseIfClosed(): undefined {
    if (this.closed) throw new IdentityStoreError('The connections to the directory are closed: shutdown has begun.');
  }
}
