import { inspect, types } from 'node:util';

/** Whether a promise has yet to settle, which only `inspect` tells at once. It is slow: keep it off a request's path. */
export function isPending(value: unknown): value is Promise<unknown> {
  if (!types.isPromise(value)) return false;
  return /^[^{]*\{\s*<pending>/.test(inspect(value, { depth: 0, colors: false, customInspect: false }));
}
