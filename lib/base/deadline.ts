import { type Awaitable, isPromiseLike } from './awaitable.js';

/** Rejects with `onTimeout()` if `work` has not settled in time. The work itself is not cancelled. */
export function withDeadline<T>(work: Awaitable<T>, timeoutMs: number, onTimeout: () => Error): Awaitable<T> {
  if (!isPromiseLike(work)) return work;
  return new Promise<T>((resolve, reject) => {
    const timer = setTimeout(() => reject(onTimeout()), timeoutMs).unref();
    work.then(
      (value) => {
        clearTimeout(timer);
        resolve(value);
      },
      (error: unknown) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}
