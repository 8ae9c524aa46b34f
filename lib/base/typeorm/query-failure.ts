import { describeError } from '../security-log.js';

/** What drivers add to an error, and TypeORM copies to its own. */
export interface DriverErrorFields {
  readonly code?: unknown;
  readonly errno?: unknown;
  readonly sqlState?: unknown;
  readonly where?: unknown;
}

export function driverFields(error: unknown): DriverErrorFields {
  return typeof error === 'object' && error !== null ? error : {};
}

/** The SQLSTATE of a data exception (class 22): a value was at fault, and the message usually quotes it. */
export function dataExceptionState(error: unknown): string | undefined {
  const { code, sqlState } = driverFields(error);
  return [sqlState, code].find((state): state is string => typeof state === 'string' && /^22\w{3}$/.test(state));
}

/** A stand-in for a driver's error that holds neither the query's parameters nor a value from a row. */
export function queryFailure(error: unknown): Error {
  const state = dataExceptionState(error);
  if (state) return new Error(`the database could not convert a value (SQLSTATE ${state})`);
  return new Error(describeError(error).replace(/PBKDF2With\w+:[^\s'"]*/g, '[hash]'));
}
