import { describe, expect, it } from '@jest/globals';
import { CredentialValidationResult } from 'nestjs-jakarta-security';
import { platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { SlowRecords } from '../../support/slow-records.js';
import { OwnStore, start } from './setup.js';

describe.each(platforms)("an application's remember-me store on %s", (platform) => {
  it.each([true, false])('is called as §2.4.6 says (sessions: %s)', async (sessions) => {
    const store = new OwnStore();
    const app = await start(platform, store, { sessions });
    const { token } = await app.login();
    expect([...store.tokens.keys()]).toEqual([token]);
    const reply = await app.redeem(token);
    expect(reply).toMatchObject({ status: 200, token: undefined });
    await app.logout({ token, sid: reply.sid });
    const atLogout = sessions ? [] : ['validate'];
    expect(store.calls).toEqual(['generateLoginToken', 'validate', ...atLogout, 'removeLoginToken']);
  });

  it('decides who the caller is, and when a token stops working', async () => {
    const store = new OwnStore();
    const app = await start(platform, store);
    const { token } = await app.login();
    store.tokens.set(token!, CredentialValidationResult.valid({ caller: 'reza', groups: ['new'] }));
    expect((await app.redeem(token)).json.groups).toEqual(['new']);
    store.tokens.clear();
    expect(await app.redeem(token)).toMatchObject({ status: 401, token: '' });
  });

  it('may hold tokens from elsewhere, which can be revoked once they have been seen', async () => {
    const store = new OwnStore();
    store.tokens.set('earlier', CredentialValidationResult.valid({ caller: 'reza' }));
    const app = await start(platform, store);
    expect((await app.redeem('earlier')).json).toMatchObject({ name: 'reza', remembered: true });
    await app.registry.revokeAll({ name: 'reza' });
    expect(store.tokens.size).toBe(0);
  });

  it('may give the same token at each login, with any characters, and never forget it', async () => {
    const store = {
      generateLoginToken: ({ name }) => `${name}; "é"=`,
      validate: ({ token }) =>
        token === 'reza; "é"='
          ? CredentialValidationResult.valid({ caller: 'reza' })
          : CredentialValidationResult.INVALID_RESULT,
      removeLoginToken() {},
    };
    const app = await start(platform, store);
    const { token } = await app.login();
    await app.logout({ token });
    passTime(399 * 86_400_000);
    expect((await app.redeem(token)).status).toBe(401);
    await app.login();
    expect((await app.redeem(token)).status).toBe(200);
    await app.visit({ token }, '/login', { body: { caller: 'reza', secret: 'secret1' } });
    expect((await app.redeem(token)).status).toBe(200);
  });

  it('cannot undo a revocation by failing, and is asked again when the token is next presented', async () => {
    const store = new OwnStore();
    const app = await start(platform, store);
    const { token } = await app.login();
    store.failing = ['removeLoginToken'];
    await app.registry.revokeAll({ name: 'reza' });
    expect([(await app.redeem(token)).status, store.tokens.size]).toEqual([401, 1]);
    store.failing = [];
    expect([(await app.redeem(token)).status, store.tokens.size]).toEqual([401, 0]);
  });

  it('loses a token that a node with other secrets revoked, and its tokens are never stored in the clear', async () => {
    const [store, records] = [new OwnStore(), new SlowRecords()];
    const node = () => start(platform, store, { session: { store: records } });
    const [first, second] = [await node(), await node()];
    const { token } = await first.login();
    await second.registry.revokeAll({ name: 'reza' });
    expect(store.tokens.size).toBe(1);
    expect([(await first.redeem(token)).status, store.tokens.size]).toEqual([401, 0]);
    expect(records.written.filter(({ kind }) => kind === 'token')).toHaveLength(3);
    expect(JSON.stringify(records.written)).not.toContain(token);
  });

  it('gives 503 and clears no cookie while it, or the session store, is down', async () => {
    const [store, records] = [new OwnStore(), new SlowRecords()];
    const app = await start(platform, store, { session: { store: records } });
    const { token } = await app.login();
    store.failing = ['validate', 'generateLoginToken'];
    expect(await app.redeem(token)).toMatchObject({ status: 503, token: undefined });
    expect(await app.login()).toMatchObject({ status: 503, token: undefined });
    [store.failing, records.isDown] = [[], true];
    expect(await app.redeem(token)).toMatchObject({ status: 503, token: undefined });
    records.isDown = false;
    expect((await app.redeem(token)).status).toBe(200);
  });

  it('is reported if it gives no token', async () => {
    const app = await start(platform, Object.assign(new OwnStore(), { generateLoginToken() {} }));
    expect((await app.login()).status).toBe(503);
    expect(app.logs.join('\n')).toContain('generateLoginToken() must return a string');
  });
});
