import { describe, expect, it } from '@jest/globals';
import { CredentialValidationResult, inMemoryRememberMeStore, RememberMeCredential } from 'nestjs-jakarta-security';
import { seriesStore } from '../../../lib/state/remember-me/series-store.js';
import { browserPlatforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { SlowRecords } from '../../support/slow-records.js';
import { ALEX, setCookie, start } from './setup.js';

const AFTER_GRACE = 31_000;
const twenty = (work) => Promise.all(Array.from({ length: 20 }, work)) as Promise<any[]>;

describe.each(browserPlatforms)('a built-in remember-me store on %s', (platform) => {
  describe.each([true, false])('with sessions: %s', (sessions) => {
    async function loggedIn(extra = {}) {
      const records = new SlowRecords();
      const app = await start(platform, seriesStore({ graceSeconds: 30 }, records), { sessions, ...extra });
      return { app, records, first: (await app.login()).token! };
    }

    it('rotates the token on use, and stores no part of any token', async () => {
      const { app, records, first } = await loggedIn();
      const { token: second } = await app.redeem(first);
      const { token: third, status } = await app.redeem(second);
      expect([status, new Set([first, second, third]).size]).toEqual([200, 3]);
      expect(records.written).toHaveLength(3);
      for (const part of [first, second, third].flatMap((token) => token!.split('.'))) {
        expect(JSON.stringify(records.written)).not.toContain(part);
      }
    });

    it.each([{}, { maxPerCaller: 1 }])(
      'logs nobody out for 20 parallel requests with one cookie (%j)',
      async (session) => {
        const { app, first } = await loggedIn({ session });
        const replies = await twenty(() => app.redeem(first));
        expect(replies.map(({ status }) => status)).toEqual(Array(20).fill(200));
        expect(new Set(replies.map(({ token }) => token)).size).toBe(1);
        passTime(AFTER_GRACE);
        expect((await app.redeem(replies[0].token)).status).toBe(200);
      },
    );

    it('survives responses that never arrived', async () => {
      const { app, first } = await loggedIn();
      await app.redeem(first);
      passTime(AFTER_GRACE);
      await app.redeem(first);
      passTime(AFTER_GRACE);
      const replies = await twenty(() => app.redeem(first));
      expect(replies.map(({ status }) => status)).toEqual(Array(20).fill(200));
      expect(new Set(replies.map(({ token }) => token)).size).toBe(1);
      expect((await app.redeem(replies[0].token)).status).toBe(200);
    });

    it("ends all of a caller's series and sessions when an old token is replayed, and nobody else's", async () => {
      const { app, first } = await loggedIn();
      const [otherDevice, alex] = [await app.login(), await app.login(ALEX)];
      const newest = await app.redeem((await app.redeem(first)).token);
      if (!sessions) passTime(AFTER_GRACE);
      expect(await app.redeem(first)).toMatchObject({ status: 401, token: '' });
      expect((await app.visit(newest)).status).toBe(401);
      expect((await app.visit(otherDevice)).status).toBe(401);
      expect((await app.redeem(alex.token)).status).toBe(200);
      expect(app.logs.join('\n')).toMatch(/reza/);
      expect(app.logs.join('\n')).not.toContain(first.split('.')[1]);
    });

    it('catches a second holder who used the token first', async () => {
      const { app, first } = await loggedIn();
      const copy = await app.redeem(first);
      passTime(AFTER_GRACE);
      const owner = await app.redeem(first);
      expect(owner.status).toBe(200);
      expect((await app.visit(copy)).status).toBe(401);
      expect((await app.visit(owner)).status).toBe(401);
    });

    it('takes a wrong secret for theft, and an unknown series for nothing', async () => {
      const { app, first } = await loggedIn();
      const [id, secret] = first.split('.');
      expect((await app.redeem(`${'A'.repeat(22)}.${secret}`)).status).toBe(401);
      const { token, status } = await app.redeem(first);
      expect(status).toBe(200);
      expect((await app.redeem(`${id}.${'A'.repeat(43)}`)).status).toBe(401);
      expect((await app.redeem(token)).status).toBe(401);
    });

    it("expires on the server at the cookie's age, however often it rotates", async () => {
      const { app, first } = await loggedIn({ options: { cookieMaxAgeSeconds: 1000 } });
      passTime(900_000);
      const reply = await app.redeem(first);
      expect(Number(/Max-Age=(\d+)/.exec(setCookie(reply)!)![1])).toBeLessThanOrEqual(100);
      passTime(101_000);
      expect((await app.redeem(reply.token)).status).toBe(401);
    });

    it('answers 503 while the store is down and clears no cookie, but never asks it about garbled text', async () => {
      const { app, records, first } = await loggedIn();
      records.isDown = true;
      expect(await app.redeem(first)).toMatchObject({ status: 503, token: undefined });
      expect((await app.redeem('garbled')).status).toBe(401);
      records.isDown = false;
      expect((await app.redeem(first)).status).toBe(200);
    });
  });

  it('without sessions, accepts stragglers for graceSeconds and pauses rotation rather than forget one', async () => {
    const app = await start(platform, inMemoryRememberMeStore({ graceSeconds: 600 }));
    const tokens = [(await app.login()).token];
    for (let count = 0; count < 25; count++) {
      const { token, status } = await app.redeem(tokens.at(-1));
      expect(status).toBe(200);
      if (token) tokens.push(token);
    }
    expect(tokens).toHaveLength(17);
    passTime(AFTER_GRACE);
    for (const token of tokens) expect(await app.redeem(token)).toMatchObject({ status: 200, token: undefined });
    passTime(600_000);
    expect(await app.redeem(tokens.at(-1))).toMatchObject({ status: 200, token: expect.stringContaining('.') });
    expect((await app.redeem(tokens[0])).status).toBe(401);
  });

  describe('revalidate', () => {
    async function loggedIn() {
      const account: { answer: (caller) => any } = { answer: () => undefined };
      const app = await start(platform, inMemoryRememberMeStore({ revalidate: (caller) => account.answer(caller) }));
      return { app, account, token: (await app.login()).token };
    }
    const asAuditor = ({ name }) => CredentialValidationResult.valid({ caller: name, groups: ['auditor'] });

    it('gives the current groups', async () => {
      const { app, account, token } = await loggedIn();
      account.answer = asAuditor;
      expect((await app.redeem(token)).json).toMatchObject({ name: 'reza', roles: ['auditor'], source: 'memory' });
    });

    it('ends the series of a disabled account for good', async () => {
      const { app, account, token } = await loggedIn();
      account.answer = () => CredentialValidationResult.INVALID_RESULT;
      expect(await app.redeem(token)).toMatchObject({ status: 401, token: '' });
      account.answer = asAuditor;
      expect((await app.redeem(token)).status).toBe(401);
    });

    it.each([() => Promise.reject(new Error('down')), () => true])(
      'is an outage if it gives no result (%#)',
      async (fault) => {
        const { app, account, token } = await loggedIn();
        account.answer = fault;
        expect(await app.redeem(token)).toMatchObject({ status: 503, token: undefined });
        account.answer = asAuditor;
        expect((await app.redeem(token)).status).toBe(200);
      },
    );

    it('does not let in a caller who was revoked while it ran', async () => {
      const { app, account, token } = await loggedIn();
      account.answer = async (caller) => {
        await app.registry.revokeAll(caller);
        return asAuditor(caller);
      };
      expect((await app.redeem(token)).status).toBe(401);
    });
  });

  it('has the three methods of §3.2.6', async () => {
    const store = seriesStore({ graceSeconds: 30 }, new SlowRecords());
    const app = await start(platform, store);
    const { json: caller } = await app.login();
    const token = await store.generateLoginToken({ name: 'reza' }, ['baz'], caller);
    const validate = () => store.validate(new RememberMeCredential(token));
    expect(await validate()).toMatchObject({
      status: 'VALID',
      callerPrincipal: { name: 'reza' },
      callerGroups: ['baz'],
    });
    expect((await app.redeem(token)).json.groups).toEqual(['baz']);
    await store.removeLoginToken('unknown');
    await store.removeLoginToken(token);
    expect((await validate()).status).toBe('INVALID');
  });
});
