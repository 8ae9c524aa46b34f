import type { SessionRecord } from '../sessions/session-store.js';
import { type Bound, byCount, STRANGER_BOUNDS, weightOf } from '../stranger-bounds.js';

/** How much of one kind fits: the weights of its records add up to `total` at most. */
export interface Capacity {
  readonly total: number;
  readonly weigh: (record: SessionRecord) => number;
}

function bytesInMemory(payload: string): number {
  const isAscii = Buffer.byteLength(payload) === payload.length;
  return payload.length * (isAscii ? 1 : 2);
}

function boundOf(kind: string): Bound {
  switch (kind) {
    case 'login':
    case 'token':
      return byCount(250_000);
    // Only the application makes these, and to drop one would let a revoked login in.
    case 'revocation':
      return byCount(Number.MAX_SAFE_INTEGER);
    default:
      return STRANGER_BOUNDS.get(kind) ?? byCount(100_000);
  }
}

export function capacityOf(kind: string): Capacity {
  const bound = boundOf(kind);
  return {
    total: bound.total,
    weigh: bound.countsBytes ? ({ payload }): number => weightOf(bound, bytesInMemory(payload)) : (): number => 1,
  };
}
