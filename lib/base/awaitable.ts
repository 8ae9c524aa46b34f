/** A value, or a promise of one. */
export type Awaitable<T> = T | PromiseLike<T>;

export function isPromiseLike<T>(value: Awaitable<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function';
}

/** `then` for a value that may already be there: work that needs no I/O stays synchronous and creates no promise. */
export function andThen<T, R>(value: Awaitable<T>, step: (value: T) => Awaitable<R>): Awaitable<R> {
  return isPromiseLike(value) ? value.then(step) : step(value);
}

/** `catch` for work that may throw at once or reject later. */
export function recover<T>(work: () => Awaitable<T>, onError: (error: unknown) => Awaitable<T>): Awaitable<T> {
  let result: Awaitable<T>;
  try {
    result = work();
  } catch (error) {
    return onError(error);
  }
  return isPromiseLike(result) ? result.then(undefined, onError) : result;
}

/** Visits the items in turn, and stops at the first result that is not `undefined`. */
export function firstResult<T, R>(
  items: readonly T[],
  visit: (item: T) => Awaitable<R | undefined>,
  from: number = 0,
): Awaitable<R | undefined> {
  for (let index = from; index < items.length; index++) {
    const result = visit(items[index] as T);
    if (isPromiseLike(result)) return result.then((found) => found ?? firstResult(items, visit, index + 1));
    if (result !== undefined) return result;
  }
  return undefined;
}

/** `Promise.all` for work that may need no I/O. */
export function allOf<T, R>(items: readonly T[], visit: (item: T) => Awaitable<R>): Awaitable<R[]> {
  // A throw becomes a rejection, so that the work which is already running is not left unheard.
  const results = items.map((item) =>
    recover(
      () => visit(item),
      (error) => Promise.reject(error),
    ),
  );
  return results.some(isPromiseLike) ? Promise.all(results.map((each) => Promise.resolve(each))) : (results as R[]);
}
