import { afterAll, afterEach, jest } from '@jest/globals';
import { randomId } from '../../../lib/base/ids.js';
import { type ComponentDefinition, type ComponentHost, CREATE } from '../../../lib/base/options/component.js';
import { describeError } from '../../../lib/base/security-log.js';
import type { SessionRecord, SessionStore } from '../../../lib/state/sessions/session-store.js';

export const HOUR = 3_600_000;

const closers: (() => unknown)[] = [];
afterAll(() => Promise.all(closers.map((close) => close())));
afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

/** Builds a store as an application would, which itself never hands its store out. */
export async function openStore(
  definition: ComponentDefinition<SessionStore>,
  { providers = new Map<unknown, unknown>(), faults = [] as string[] } = {},
) {
  const host = {
    log: { fault: (error) => faults.push(describeError(error)) },
    find: (token) => providers.get(token),
    onShutdown: (close) => closers.push(close),
  };
  return definition[CREATE](host as unknown as ComponentHost, 'session.store');
}

export function record(fields: Partial<SessionRecord> = {}): SessionRecord {
  const now = Date.now();
  const key = fields.key ?? randomId();
  return { key, kind: 'login', revision: 0, touchedAt: now, expiresAt: now + HOUR, tags: [], payload: '{}', ...fields };
}

export function setClock(time: number) {
  jest.spyOn(Date, 'now').mockReturnValue(time);
}

/** What the layouts in test/fixtures hold. */
export const FIXTURE_RECORD: SessionRecord = {
  key: 'Key-1',
  kind: 'login',
  revision: 2,
  touchedAt: 1_700_000_000_000,
  expiresAt: 4_102_444_800_000,
  tags: ['Tag_1'],
  payload: '{"name":"Zoë"}',
};
