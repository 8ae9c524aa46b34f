import * as v from 'valibot';
import { OutageError } from '../../base/security-error.js';

/** The `kind` of every remember-me record. */
export const TOKEN_KIND = 'token';

const MAX_ATTEMPTS = 32;

/** What an attempt returns when another writer came first. */
export const AGAIN: unique symbol = Symbol('again');

/** Repeats a read followed by a conditional write until nobody comes between the two. */
export async function untilSettled<T>(attempt: () => Promise<T | typeof AGAIN>): Promise<T> {
  for (let count = 0; count < MAX_ATTEMPTS; count++) {
    const result = await attempt();
    if (result !== AGAIN) return result;
  }
  throw new OutageError('SESSION_STORE_UNAVAILABLE', `The store refused ${MAX_ATTEMPTS} writes of a remember-me token`);
}

/** In a series or a ledger entry from the first change of its account on, version 1. */
export const reloadSchema = v.object({ v: v.literal(1) });
