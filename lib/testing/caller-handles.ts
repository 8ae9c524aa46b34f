import { randomId } from '../base/ids.js';
import type { HttpRequest } from '../http/http-request.js';
import { type StandIn, standInFor, type TestCaller } from './test-caller.js';

const HEADER = 'x-test-caller';

// The header carries a random handle and no facts, so only code in this process can name a caller.
const standIns = new Map<string, StandIn>();

/**
 * The headers that make a request this caller's, as in `request(server).get('/orders').set(asCaller({ name: 'ada' }))`.
 * They count only in this process, in an application that imports `SecurityTestingModule`.
 */
export function asCaller(caller: TestCaller): Record<string, string> {
  const handle = randomId();
  standIns.set(handle, standInFor(caller));
  return { [HEADER]: handle };
}

export function standInOf(request: HttpRequest): StandIn | undefined {
  return standIns.get(request.getHeader(HEADER) ?? '');
}
