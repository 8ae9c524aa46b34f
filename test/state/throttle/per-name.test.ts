import { describe, expect, it } from '@jest/globals';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { basic, platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { describeRedis } from '../../support/redis.js';
import { atOnce, from, inTurn, startSite, storeWith } from './guessing-site.js';

const DAY = 86_400_000;
const throttle = { maxFailuresPerName: 3 };
type Site = Awaited<ReturnType<typeof startSite>>;

async function exhaust(site: Site, name = 'ann') {
  const statuses = await inTurn([101, 102, 103, 104], (host) => site.attempt(name, 'wrong', from(host)));
  expect(statuses).toEqual([401, 401, 401, 429]);
}

async function logIn(browser: Browser, host: number, name = 'ann', password = 'right') {
  browser.cookies.delete('sid');
  const form = { j_username: name, j_password: password };
  const { status } = await browser.send('/j_security_check', { form, headers: from(host) });
  return status === 429 ? status : (await browser.send('/secret', { headers: { 'sec-fetch-dest': 'empty' } })).status;
}

describe.each(platforms)('maxFailuresPerName on %s', (platform) => {
  it('is off by default, and then sets no cookie of its own', async () => {
    const site = await startSite(platform, {});
    expect(await atOnce(110, (index) => site.attempt('ann', 'wrong', from(index)))).toEqual({ 401: 110 });
    const browser = new Browser(site);
    expect([await logIn(browser, 200), [...browser.cookies.keys()]]).toEqual([200, ['sid']]);
  });

  it.each([0, 1.5, '100'])('refuses %p at boot', async (maxFailuresPerName: any) => {
    await expect(startSite(platform, { throttle: { maxFailuresPerName } })).rejects.toThrow(
      'throttle.maxFailuresPerName must',
    );
  });

  it('refuses every spelling from a new address for an hour, and asks no store', async () => {
    const store = storeWith('right');
    const site = await startSite(platform, { throttle, identityStores: [store] });
    await exhaust(site);
    passTime(3_000_000);
    const { status, headers } = await site.request('/secret', { headers: { ...basic('ÁNN', 'right'), ...from(1) } });
    expect([status, store.calls, Math.round(Number(headers['retry-after']) / 100)]).toEqual([429, 3, 6]);
    expect(await site.attempt('bo', 'right', from(1))).toBe(200);
    passTime(601_000);
    expect(await site.attempt('ann', 'right', from(1))).toBe(200);
  });

  it('lets in an address that has logged in under just that name, and its login clears nothing', async () => {
    const site = await startSite(platform, { throttle });
    expect(await inTurn(['ann', 'Ann', 'bo'], (name, host) => site.attempt(name, 'right', from(host)))).toEqual([
      200, 200, 200,
    ]);
    await exhaust(site);
    expect(await site.attempt('ann', 'typo', from(0))).toBe(401);
    expect(await inTurn([0, 1, 2, 101], (host) => site.attempt('ann', 'right', from(host)))).toEqual([
      200, 429, 429, 429,
    ]);
  });

  it("counts a known address's failures, and keeps it to its own limit", async () => {
    const site = await startSite(platform, { throttle: { ...throttle, maxFailures: 4 } });
    expect(await inTurn(['right', 'a', 'b', 'c', 'd', 'e'], (word) => site.attempt('ann', word, from(1)))).toEqual([
      200, 401, 401, 401, 401, 429,
    ]);
    expect(await site.attempt('ann', 'right', from(2))).toBe(429);
  });

  it('forgets an address 90 days after its last login', async () => {
    const site = await startSite(platform, { throttle });
    const both = () => inTurn([1, 2], (host) => site.attempt('ann', 'right', from(host)));
    await both();
    passTime(60 * DAY);
    await site.attempt('ann', 'right', from(1));
    passTime(31 * DAY);
    await exhaust(site);
    expect(await both()).toEqual([200, 429]);
  });

  it('knows a browser at a new address, for each name that has logged in there', async () => {
    const site = await startSite(platform, { throttle });
    const [shared, other] = [new Browser(site), new Browser(site)];
    expect([await logIn(shared, 1), await logIn(shared, 1, 'bo'), await logIn(other, 2, 'bo')]).toEqual([
      200, 200, 200,
    ]);
    await exhaust(site);
    await exhaust(site, 'bo');
    expect([await logIn(shared, 3), await logIn(shared, 4, 'bo'), await logIn(other, 5)]).toEqual([200, 200, 429]);
    shared.cookies.set('sid.device', shared.cookies.get('sid.device')!.replace(/(?<=^|\.)./g, '~'));
    expect(await logIn(shared, 6)).toBe(429);
  });

  it('gives a stolen cookie maxFailures tries in all', async () => {
    const site = await startSite(platform, { throttle: { ...throttle, maxFailures: 2 } });
    const browser = new Browser(site);
    await logIn(browser, 1);
    await exhaust(site);
    expect(await inTurn([2, 3, 4], (host) => logIn(browser, host, 'ann', 'wrong'))).toEqual([401, 401, 429]);
    expect(await logIn(browser, 1)).toBe(200);
  });

  it('sends a program that uses BASIC no cookie', async () => {
    const site = await startSite(platform, { throttle });
    const { status, headers } = await site.request('/secret', { headers: basic('ann', 'right') });
    expect([status, headers['set-cookie']]).toEqual([200, undefined]);
  });

  it('counts guesses at one store while a later one is down', async () => {
    const down = { validate: () => Promise.reject(new Error('down')) };
    const site = await startSite(platform, { throttle, identityStores: [storeWith('right'), down] });
    expect(await inTurn([1, 2, 3, 4], (host) => site.attempt('ann', 'wrong', from(host)))).toEqual([
      503, 503, 503, 429,
    ]);
  });

  it('is not outrun by parallel guesses, nor tripped by parallel logins', async () => {
    const site = await startSite(platform, { throttle });
    expect(await atOnce(30, (host) => site.attempt('ann', 'wrong', from(host)))).toEqual({ 401: 3, 429: 27 });
    expect(await atOnce(30, (host) => site.attempt('bo', 'right', from(host)))).toEqual({ 200: 30 });
  });
});

describeRedis('maxFailuresPerName on two nodes', (redis) => {
  it('shares the count and the known clients, with no secrets option', async () => {
    const nodes = await Promise.all(
      platforms.map((platform) =>
        startSite(platform, {
          throttle,
          session: { store: redisSessionStore({ client: redis.connect({ keyPrefix: redis.keyPrefix }) }) },
        }),
      ),
    );
    const node = (index: number) => nodes[index % nodes.length]!;
    const browser = new Browser(node(0));
    expect(await atOnce(8, (host) => node(host).attempt('ann', 'right', from(200 + host)))).toEqual({ 200: 8 });
    await logIn(browser, 100);
    expect(await atOnce(30, (host) => node(host).attempt('ann', 'wrong', from(host)))).toEqual({ 401: 3, 429: 27 });
    expect(await atOnce(8, (host) => node(host + 1).attempt('ann', 'right', from(200 + host)))).toEqual({ 200: 8 });
    expect(await logIn(browser.clone(node(1)), 101)).toBe(200);
  });
});
