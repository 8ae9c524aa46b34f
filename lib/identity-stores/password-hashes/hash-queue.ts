import { availableParallelism } from 'node:os';
import { OutageError } from '../../base/security-error.js';

const MAX_WAITING = 512;
/** Just under the 15 seconds that a store has for its answer. */
const MAX_WAIT_MS = 14_000;
const DEFAULT_POOL_THREADS = 4;
/** For what callers who are signed in need of the pool: files, DNS, compression and signatures. */
const SPARE_THREADS = 2;

/** A password was not hashed because too many others wait. It holds no secret and is logged whole. */
export class HashQueueFullError extends OutageError {
  constructor(reason: string) {
    super('HASH_QUEUE_FULL', `Too many passwords are being hashed: ${reason}`);
  }
}

// One queue for the process, since the thread pool is the process's.
const waiting = new Set<() => void>();
let running = 0;
let slots: number | undefined;

function countSlots(): number {
  const threads = Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? String(DEFAULT_POOL_THREADS), 10) || 1;
  return Math.max(1, Math.min(threads - SPARE_THREADS, availableParallelism()));
}

function waitForSlot(): Promise<void> {
  if (waiting.size >= MAX_WAITING) throw new HashQueueFullError(`${MAX_WAITING} are waiting`);
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      waiting.delete(start);
      reject(new HashQueueFullError(`one had no turn in ${MAX_WAIT_MS} ms`));
    }, MAX_WAIT_MS).unref();
    function start(): void {
      clearTimeout(timer);
      waiting.delete(start);
      resolve();
    }
    waiting.add(start);
  });
}

/**
 * Runs one derivation when its turn comes, in the order of arrival. `derive` must not queue another.
 * @throws HashQueueFullError
 */
export async function inHashQueue<T>(derive: () => Promise<T>): Promise<T> {
  if (running < (slots ??= countSlots())) running++;
  else await waitForSlot();
  try {
    return await derive();
  } finally {
    // The slot is handed on directly, so that no newcomer can take it first.
    const [next] = waiting;
    if (next) next();
    else running--;
  }
}
