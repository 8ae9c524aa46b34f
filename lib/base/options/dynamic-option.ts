import * as v from 'valibot';
import { type Awaitable, andThen } from '../awaitable.js';
import { parseOptions } from './parse-options.js';

/** A value, or a function that is read again at every validation. It stands for a `#{…}` expression (§1.2.3). */
export type StoreOption<T> = T | (() => T);

function dynamic<T, F>(
  schema: v.GenericSchema<unknown, T>,
  constant: (value: T) => F,
  checked: (read: (context?: unknown) => unknown, check: (value: unknown) => T) => F,
  name: string,
): v.GenericSchema<unknown, F> {
  const check = (value: unknown): T => parseOptions(schema, value, `${name} (the result of its function)`);
  return v.lazy((input) =>
    typeof input === 'function'
      ? v.pipe(
          v.unknown(),
          v.transform(() => checked(input as () => unknown, check)),
        )
      : v.pipe(schema, v.transform(constant)),
  );
}

/** The schema of a `StoreOption`. Its output is always a function, whose results are checked like a plain value. */
export function storeOption<T>(name: string, schema: v.GenericSchema<unknown, T>): v.GenericSchema<unknown, () => T> {
  return dynamic<T, () => T>(
    schema,
    (value) => () => value,
    (read, check) => () => check(read()),
    name,
  );
}

/** Reads an option that may depend on the request. `constant` is its value when it does not. */
export interface RequestOptionReader<T, C> {
  (context: C): Awaitable<T>;
  readonly constant?: T;
}

/** The schema of an option that is a value, or a function of the request that may be async. */
export function requestOption<T, C>(
  name: string,
  schema: v.GenericSchema<unknown, T>,
): v.GenericSchema<unknown, RequestOptionReader<T, C>> {
  return dynamic<T, RequestOptionReader<T, C>>(
    schema,
    (value) => Object.assign(() => value, { constant: value }),
    (read, check) => (context) => andThen(read(context), check),
    name,
  );
}
