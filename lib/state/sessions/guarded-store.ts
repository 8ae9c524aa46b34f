import { type Awaitable, isPromiseLike } from '../../base/awaitable.js';
import { OutageError } from '../../base/security-error.js';
import type { SessionRecord, SessionStore } from './session-store.js';

const TIMEOUT_MS = 5000;
const SILENT_READ_TIMEOUT_MS = 500;
/** Calls cannot be cancelled, so each one that a silent store is given stays in its client's queue. */
const MAX_SILENT_CALLS = 1000;

function outage(cause: unknown): OutageError {
  return cause instanceof OutageError
    ? cause
    : new OutageError('SESSION_STORE_UNAVAILABLE', 'The session store failed', { cause });
}

/**
 * A store whose faults and silences are outages: 503, and never a missing session. Once it has answered nothing for a
 * whole timeout, reads wait only briefly, so that public routes go on. Its first answer, however late, ends that.
 */
export class GuardedStore implements SessionStore {
  private answers = 0;
  private silence: { calls: number; lastCallAt: number } | undefined;

  constructor(private readonly store: SessionStore) {}

  get(key: string): Awaitable<SessionRecord | undefined> {
    return this.guarded(() => this.store.get(key), this.silence ? SILENT_READ_TIMEOUT_MS : TIMEOUT_MS);
  }

  create(record: SessionRecord): Awaitable<boolean> {
    return this.guarded(() => this.store.create(record));
  }

  update(...call: Parameters<SessionStore['update']>): Awaitable<boolean> {
    return this.guarded(() => this.store.update(...call));
  }

  touch(...call: Parameters<SessionStore['touch']>): Awaitable<void> {
    return this.guarded(() => this.store.touch(...call));
  }

  delete(key: string, revision?: number): Awaitable<boolean> {
    return this.guarded(() => this.store.delete(key, revision));
  }

  find(tag: string): Awaitable<readonly SessionRecord[]> {
    return this.guarded(() => this.store.find(tag));
  }

  private guarded<T>(call: () => Awaitable<T>, timeoutMs: number = TIMEOUT_MS): Awaitable<T> {
    try {
      if (!this.admits()) throw new Error('it is silent, and too many calls are waiting');
      const result = call();
      return isPromiseLike(result) ? this.awaitAnswer(result, timeoutMs) : this.answered(result);
    } catch (error) {
      throw outage(error);
    }
  }

  // Not `withDeadline`: every request with a session comes here, and this makes two promises where that would make four.
  private awaitAnswer<T>(answer: PromiseLike<T>, timeoutMs: number): Promise<T> {
    const { answers } = this;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        if (this.answers === answers) this.silence ??= { calls: 0, lastCallAt: 0 };
        reject(outage(new Error(`no answer in ${timeoutMs} ms`)));
      }, timeoutMs).unref();
      Promise.resolve(answer).then(
        (value) => {
          clearTimeout(timer);
          resolve(this.answered(value));
        },
        (fault: unknown) => {
          clearTimeout(timer);
          reject(outage(fault));
        },
      );
    });
  }

  /** Past the limit a call still goes through now and then, since those that wait may never be answered. */
  private admits(): boolean {
    const { silence } = this;
    if (!silence) return true;
    const now = performance.now();
    if (silence.calls >= MAX_SILENT_CALLS && now - silence.lastCallAt < SILENT_READ_TIMEOUT_MS) return false;
    silence.calls++;
    silence.lastCallAt = now;
    return true;
  }

  private answered<T>(value: T): T {
    this.answers++;
    this.silence = undefined;
    return value;
  }
}
