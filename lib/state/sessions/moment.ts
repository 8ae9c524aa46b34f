import * as v from 'valibot';
import { randomId } from '../../base/ids.js';

export const momentSchema = v.object({
  /** By the node's clock, which decides only if nothing better can. */
  at: v.number(),
  /** Within one process, `order` tells which of two moments came first. */
  process: v.string(),
  order: v.number(),
  /** The session store's count of revocations, if it was read. It holds on every node, whatever the clocks say. */
  serial: v.optional(v.number()),
});

/** When something began, in a form that can be compared with a revocation made on any node. */
export interface Moment {
  /** In milliseconds, by the clock of the node where it began. */
  readonly at: number;
  /** @internal */
  readonly process: string;
  /** @internal */
  readonly order: number;
  /** @internal */
  readonly serial?: number | undefined;
}

const PROCESS = randomId(9);
let lastOrder = 0;

/** Before every revocation. It saves reading the clock where no login can come of a call. */
export const LONG_AGO: Moment = { at: 0, process: '', order: 0 };

/** For something of which only the time is known. */
export function momentAt(at: number): Moment {
  return { ...LONG_AGO, at };
}

export function thisMoment(): Moment {
  return { at: Date.now(), process: PROCESS, order: ++lastOrder };
}

/** A tie between two nodes' clocks counts as later, so that the revocation wins. */
export function cameAfter(revocation: Moment, began: Moment): boolean {
  if (revocation.process === began.process) return revocation.order > began.order;
  return revocation.serial !== undefined && began.serial !== undefined
    ? revocation.serial > began.serial
    : revocation.at >= began.at;
}
