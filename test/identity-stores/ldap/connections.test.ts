import { expect, it } from '@jest/globals';
import { ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { setTimeout as sleep } from 'node:timers/promises';
import { platforms } from '../../support/application.js';
import { describeWithSlapd } from '../../support/slapd.js';
import { loginWith } from './logins.js';
import { answer, GROUPS, HIDDEN_GROUPS, PASSWORD, until, withStaff } from './staff-directory.js';

const BIND_RESPONSE = 0x61;

const times = <T>(count: number, work: () => Promise<T>) => Promise.all(Array.from({ length: count }, work));

describeWithSlapd(
  'Directory connections',
  (slapd) => {
    const { start, startProxy } = withStaff(slapd);

    it.each([
      [{ bindDnPassword: '' }, /bindDnPassword is required/],
      [{ url: 'ldaps://127.0.0.1', startTls: true }, /startTls cannot be used/],
      [{ url: 'http://127.0.0.1' }, /url must be like/],
      [{ url: 'ldap://me:secret@127.0.0.1' }, /url must be like/],
      [{ url: [] }, /url must be like/],
      [{ tlsOptions: { ca: 'ca.pem' } }, /ca must hold certificates/],
      [{ poolSize: 0 }, /poolSize must be/],
    ])('does not boot with %j', (options, message) => expect(start(options)).rejects.toThrow(message));

    it.each([
      [8, /demands TLS/],
      [13, /demands TLS/],
      [51, /busy/],
      [52, /unavailable/],
    ])("takes result %i at a caller's bind for an outage, and stays with the server", async (code, message) => {
      const [first, second] = [await startProxy(), await startProxy()];
      first.react = (chunk) => (chunk.includes(PASSWORD) ? answer(chunk, BIND_RESPONSE, code) : 'forward');
      const app = await start({ url: [first.url, second.url] });
      await expect(app.login()).rejects.toThrow(message);
      expect(second.accepted).toBe(0);
    });

    it('sends a refused password once, and keeps the service account', async () => {
      const proxy = await startProxy();
      const app = await start({ url: [proxy.url, proxy.url], poolSize: 1 });
      expect(await app.login()).toEqual(GROUPS);
      expect(await app.login('not-the-password')).toBe('INVALID');
      expect(await app.login()).toEqual(GROUPS);
      expect(proxy.count('not-the-password')).toBe(1);
      expect(proxy.accepted).toBe(2);
    });

    it('replaces a pooled connection that has gone stale unnoticed', async () => {
      const proxy = await startProxy();
      const app = await start({ url: proxy.url });
      await app.login();
      proxy.react = () => (proxy.accepted === 2 ? 'cut' : 'forward');
      expect(await app.login()).toEqual(GROUPS);
      expect(proxy.accepted).toBe(3);
    });

    it.each(['cut', 'swallow'] as const)('fails over from a server that does %s, and returns', async (reaction) => {
      const [first, second] = [await startProxy(), await startProxy()];
      const app = await start({ url: `${first.url} ${second.url}`, connectTimeoutMs: 400 });
      first.react = () => reaction;
      expect(await app.login()).toEqual(GROUPS);
      expect(second.count(PASSWORD)).toBe(1);
      first.react = () => 'forward';
      await until(async () => {
        expect(await app.login()).toEqual(GROUPS);
        return first.count(PASSWORD) > 0 && second.open() === 0;
      });
    });

    it('reads a rotated service password, and never puts it in the log', async () => {
      let password = slapd.service.bindDnPassword;
      const app = await start({ bindDnPassword: () => password });
      const statuses: number[] = [];
      for (password of [password, 'outdated-secret', '', password]) statuses.push(await app.status());
      expect(statuses).toEqual([200, 503, 503, 200]);
      expect(app.logs.join()).toContain('refused the service account');
      expect(app.logs.join()).not.toContain('outdated-secret');
    });

    it.each(platforms)('gives 503 while slapd is killed, and never fewer groups, on %s', async (platform) => {
      const app = await start({}, platform);
      const outcomes: string[] = [];
      let running = true;
      const load = times(10, async () => {
        for (let round = 0; running && round < 5000; round++) {
          outcomes.push(await app.login().then(String, (error) => String(error.getStatus())));
          await sleep(5);
        }
      });
      try {
        await until(() => outcomes.length > 50);
        await slapd.kill();
        expect(await app.status()).toBe(503);
        await until(() => outcomes.includes('503'));
      } finally {
        await slapd.restart();
        running = false;
        await load;
      }
      expect(await times(20, () => app.login())).toEqual(Array(20).fill(GROUPS));
      expect(await app.status()).toBe(200);
      expect(new Set(outcomes)).toEqual(new Set([String(GROUPS), '503']));
    });

    it('serves 1,000 logins, 50 at a time, within the bound, and leaves no socket', async () => {
      const proxy = await startProxy();
      const app = await start({ url: proxy.url, poolSize: 4 });
      await times(50, async () => {
        for (let round = 0; round < 20; round++) expect(await app.login()).toEqual(GROUPS);
      });
      expect(proxy.count(PASSWORD)).toBe(1000);
      expect(proxy.accepted).toBeLessThanOrEqual(8);
      expect(proxy.open()).toBeGreaterThan(0);
      await app.close();
      await until(() => proxy.open() === 0);
    });

    it('ends running and waiting logins at shutdown', async () => {
      const proxy = await startProxy();
      proxy.react = () => 'swallow';
      const app = await start({ url: proxy.url, poolSize: 1, connectTimeoutMs: 600_000 });
      const logins = times(3, () => app.login().catch((error) => error.getStatus()));
      await until(() => proxy.open() === 1);
      await app.close();
      expect(await logins).toEqual([503, 503, 503]);
      await until(() => proxy.open() === 0);
    });

    it('reads every page of a long list of groups', async () => {
      const dn = await slapd.addPerson('grace', PASSWORD);
      for (let index = 0; index < 120; index++) await slapd.addGroup(`team-${index}`, [dn]);
      const app = await start({ groupSearchBase: slapd.groups });
      expect(await app.login(PASSWORD, 'grace')).toHaveLength(120);
    });
  },
  HIDDEN_GROUPS,
);

describeWithSlapd(
  "A server's size limit",
  (slapd) => {
    it('is an error, so that one of two matches is not taken for the only one', async () => {
      await slapd.addPerson('ada', PASSWORD);
      const store = ldapIdentityStore({ url: slapd.url, ...slapd.service, callerSearchBase: slapd.suffix });
      const login = await loginWith(store);
      expect((await login('ada', PASSWORD)).status).toBe('VALID');
      await slapd.addPerson('ada', PASSWORD, { base: await slapd.addUnit('guests') });
      await expect(login('ada', PASSWORD)).rejects.toThrow(/size limit/);
    });
  },
  { sizeLimit: 1 },
);
