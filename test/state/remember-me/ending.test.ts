import { describe, expect, it } from '@jest/globals';
import { browserPlatforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { ALEX, mechanism, start, stores } from './setup.js';

describe.each(browserPlatforms)('the end of a remembered login on %s', (platform) => {
  describe.each(stores)('with %s', (_name, store) => {
    const withSessions = (security = {}) => start(platform, store(), { sessions: true, ...security });

    it.each(['both cookies', 'the session cookie', 'the token'])(
      'comes with a logout that carries %s',
      async (sent) => {
        const app = await withSessions();
        const [{ token, sid }, other] = [await app.login(), await app.login()];
        await app.logout(
          { 'both cookies': { token, sid }, 'the session cookie': { sid }, 'the token': { token } }[sent],
        );
        expect((await app.redeem(token)).status).toBe(401);
        expect((await app.redeem(other.token)).status).toBe(200);
      },
    );

    it.each([false, true])('comes with revoke (session made from the cookie: %s)', async (fromCookie) => {
      const app = await withSessions();
      let held = await app.login();
      if (fromCookie) {
        passTime(1_801_000);
        const reply = await app.visit(held);
        held = { ...reply, token: reply.token ?? held.token };
      }
      const [{ id }] = await app.registry.list({ name: 'reza' });
      const other = await app.login();
      await app.registry.revoke({ name: 'reza' }, id);
      expect((await app.visit(held)).status).toBe(401);
      expect((await app.redeem(other.token)).status).toBe(200);
    });

    it('comes with revokeAll, also when no session is left, and only for that caller', async () => {
      const app = await withSessions();
      const [reza, alex] = [await app.login(), await app.login(ALEX)];
      passTime(1_801_000);
      await app.registry.revokeAll({ name: 'reza' });
      await app.registry.revokeAll({ name: 'alex', source: 'ldap' });
      expect((await app.visit(reza)).status).toBe(401);
      expect((await app.visit(alex)).status).toBe(200);
    });

    it('comes with revokeAll for a mechanism without sessions', async () => {
      const app = await start(platform, store());
      const { token, json: caller } = await app.login();
      await app.registry.revokeAll(caller);
      expect((await app.redeem(token)).status).toBe(401);
    });

    it('comes with eviction by maxPerCaller', async () => {
      const app = await withSessions({ session: { maxPerCaller: 1 } });
      const oldest = await app.login();
      passTime(1000);
      const newest = await app.login();
      expect((await app.visit(oldest)).status).toBe(401);
      expect((await app.redeem(newest.token)).status).toBe(200);
    });

    it.each([1_801_000, 43_201_000])('does not come with a timeout (%i ms)', async (elapsed) => {
      const app = await withSessions();
      const held = await app.login();
      passTime(elapsed);
      const { json, sid } = await app.visit(held);
      expect(json).toMatchObject({ name: 'reza', remembered: true });
      expect(sid).not.toBe(held.sid);
      expect((await app.visit({ sid })).json).toMatchObject({ name: 'reza', remembered: true });
    });

    describe.each([true, false])('with sessions: %s', (sessions) => {
      it.each([true, false])(
        "comes with another caller's login in that browser (remembered: %s)",
        async (rememberMe) => {
          const app = await start(platform, store(), { sessions });
          const reza = await app.login();
          const alex = await app.visit(reza, '/login', { body: { caller: 'alex', secret: 'secret2', rememberMe } });
          expect((await app.redeem(reza.token)).status).toBe(401);
          if (rememberMe) expect((await app.redeem(alex.token)).json.name).toBe('alex');
          else expect(alex.token).toBe('');
        },
      );

      it('does not come with a wrong password, which the cookie does not make right', async () => {
        const app = await start(platform, store(), { sessions });
        const held = await app.login();
        const confirm = (secret) => app.visit(held, '/login', { body: { caller: 'reza', secret } });
        expect((await confirm('wrong')).text).not.toContain('SUCCESS');
        expect((await app.redeem(held.token)).status).toBe(200);
        expect((await confirm('secret1')).json).toEqual({ status: 'SUCCESS' });
      });
    });

    it('does not come with a visit to another mechanism, for which the token does not work', async () => {
      const app = await start(platform, store(), {
        mechanisms: [mechanism({}, { name: 'members' }), mechanism({}, { name: 'staff' })],
        constraints: [
          { urlPatterns: ['/me'], rolesAllowed: ['**'], mechanisms: ['members'] },
          { urlPatterns: ['/servlet'], rolesAllowed: ['**'], mechanisms: ['staff'] },
        ],
      });
      const { token } = await app.login();
      expect(await app.visit({ token }, '/servlet')).toMatchObject({ status: 401, token: undefined });
      expect((await app.redeem(token)).json.mechanism).toBe('members');
    });
  });
});
