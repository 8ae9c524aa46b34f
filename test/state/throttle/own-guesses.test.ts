import { setTimeout as pause } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { OutageError } from 'nestjs-jakarta-security';
import type { Guess, GuessOutcome, Limit } from 'nestjs-jakarta-security/extend';
import { basic, platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { type Part, startPart } from '../../support/own-part.js';
import { WatchedStore } from '../sessions/setup.js';
import { atOnce, inTurn } from './guessing-site.js';

const limit = (key: string, more?: Partial<Limit>): Limit => ({ key, max: 2, windowSeconds: 900, ...more });

describe.each(platforms)("a part's own counts under %s", (platform) => {
  let one: Part, two: Part;
  const guess = async (what: Guess, outcome: unknown, client?: string, node = one) => {
    const check = () => pause(2).then(() => (outcome instanceof Error ? Promise.reject(outcome) : outcome));
    return (await node.run((exchange) => exchange.checkGuess(what, check as () => Promise<GuessOutcome>), client))
      .status;
  };
  const password = async (name: string, text: string) =>
    (await one.request('/members', { headers: { ...basic(name, text), 'x-client': '192.0.2.1' } })).status;

  beforeAll(async () => {
    const security = { session: { store: new WatchedStore() }, throttle: { maxFailures: 2 } };
    [one, two] = [await startPart(platform, security), await startPart(platform, security)];
  });

  it('share the count of wrong passwords, and are reported', async () => {
    expect([await password('ada', 'wrong'), await guess({ name: 'ada' }, true)]).toEqual([401, 200]);
    one.events.length = 0;
    expect(await guess({ name: 'ada', reason: 'a wrong code' }, false)).toBe(401);
    expect(one.events.filter(({ type }) => type === 'failure')).toMatchObject([
      { name: 'ada', mechanism: 'part', reason: 'a wrong code' },
    ]);
    expect([await password('ada', 'right'), await guess({ name: 'ada' }, true)]).toEqual([429, 429]);
    expect([await password('bob', 'right'), await guess({ name: 'ada' }, true, '192.0.2.2')]).toEqual([200, 200]);
  });

  it.each([
    ['false', false, 429],
    ['a value that is only truthy', 'yes', 429],
    ['a fault', new Error('no'), 429],
    ['an outage', new OutageError('DOWN', 'down'), 200],
    ['unchecked', 'unchecked', 200],
  ])('after two checks that end in %s', async (name, outcome, status) => {
    expect(await inTurn([1, 2], () => guess({ name }, outcome))).not.toContain(200);
    expect(await guess({ name }, true)).toBe(status);
  });

  it('are cleared by a right guess only if the name is unique', async () => {
    const tries = (what: Guess) => inTurn([false, true, false, true], (outcome) => guess(what, outcome));
    expect(await tries({ name: 'unique', isNameUnique: true })).toEqual([401, 200, 401, 200]);
    expect(await tries({ name: 'shared' })).toEqual([401, 200, 401, 429]);
  });

  it('hold a limit over all addresses and nodes, against parallel guesses, until its window ends', async () => {
    const code = { limit: limit('code', { max: 5 }) };
    expect([await guess(code, false), await guess(code, true)]).toEqual([401, 200]);
    const tally = await atOnce(12, (index) => guess(code, false, `198.51.100.${index}`, index % 2 ? one : two));
    expect(tally).toEqual({ 401: 4, 429: 8 });
    expect([await guess(code, true), await guess({ limit: limit('another') }, true)]).toEqual([429, 200]);
    passTime(901_000);
    expect(await guess(code, true)).toBe(200);
  });

  it('hold a limit without the throttle', async () => {
    const node = await startPart(platform, { throttle: false });
    const tries = (what: Guess) => inTurn([false, false, true], (outcome) => guess(what, outcome, undefined, node));
    expect(await tries({ limit: limit('code') })).toEqual([401, 401, 429]);
    expect(await tries({ name: 'ada' })).toEqual([401, 401, 200]);
  });

  it.each([
    [false, [200, 200, 429, 429]],
    [true, [200, 200, 429, 200]],
  ])('count uses, with perClient %s', async (perClient, statuses) => {
    const use = async (client: string, index: number) =>
      (await (index % 2 ? one : two).run((exchange) => exchange.countUse(limit('mail', { perClient })), client)).status;
    expect(await inTurn(['2001:db8::1', '2001:db8::2', '2001:db8::3', '2001:db8:1::1'], use)).toEqual(statuses);
  });

  it.each([
    [false, 429, expect.stringMatching(/^(899|900)$/)],
    [true, 401, undefined],
  ])('tell the client of a use past the limit unless quiet is %s', async (quiet, status, retryAfter) => {
    const use = () => one.run((exchange) => exchange.countUse(limit(`quiet ${quiet}`, { max: 1 }), { quiet }));
    expect((await use()).status).toBe(200);
    one.events.length = 0;
    const refusal = await use();
    expect([refusal.status, refusal.headers['retry-after']]).toEqual([status, retryAfter]);
    expect(one.events[0]).toMatchObject({ type: 'throttling' });
  });

  it.each([{ max: 0 }, { max: NaN }, { windowSeconds: undefined }, { key: undefined }])(
    'refuse the limit %j',
    async (fault) => {
      expect(await guess({ limit: limit('bad', fault) }, true)).toBe(500);
    },
  );
});
