import { describe, expect, it } from '@jest/globals';
import { formAuthentication, jsonAuthentication, type SessionOptions } from 'nestjs-jakarta-security';
import { seriesStore } from '../../../lib/state/remember-me/series-store.js';
import { ALEX, REZA, Script, startApi } from '../../mechanisms/json/setup.js';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import type { Reply } from '../../support/http-client.js';
import { SlowRecords } from '../../support/slow-records.js';

const baseURL = 'https://www.shop.example';
const REMEMBERED = { ...REZA, rememberMe: true };

/** Each cookie as `+name` or `-name`, with `@` if it has the domain. */
const changes = ({ headers }: Reply) =>
  (headers['set-cookie'] ?? []).map(
    (line) =>
      `${/Max-Age=0/.test(line) ? '-' : '+'}${line.split('=')[0]}${/Domain=shop\.example;/.test(line) ? '@' : ''}`,
  );

/** One application before `cookieDomain` was set, and after. */
async function startBoth(platform, session: SessionOptions = {}, cookieName = 'JREMEMBERMEID', hasForm = false) {
  const store = new SlowRecords();
  const start = (more: SessionOptions) =>
    startApi(platform, {
      baseURL,
      throttle: { maxFailuresPerName: 50 },
      mechanisms: [jsonAuthentication({ rememberMe: { cookieName } }), ...(hasForm ? [formAuthentication()] : [])],
      rememberMeIdentityStore: seriesStore({ graceSeconds: 30 }, store),
      session: { store, ...session, ...more },
    });
  return { before: await start({}), after: await start({ cookieDomain: '.Shop.example' }) };
}

describe.each(platforms)('session.cookieDomain under %s', (platform) => {
  it('gives every cookie the domain, and takes over those of the host', async () => {
    const { before, after } = await startBoth(platform);
    const fresh = new Script(after);
    expect(changes(await fresh.logIn(REMEMBERED))).toEqual([
      '+__Secure-sid.device@',
      '+__Secure-sid@',
      '+JREMEMBERMEID@',
    ]);
    expect(changes(await fresh.send('/orders'))).toEqual([]);
    expect(changes(await fresh.logOut()).sort()).toEqual(['-JREMEMBERMEID', '-JREMEMBERMEID@', '-__Secure-sid@']);

    const old = new Script(before);
    await old.logIn();
    const moved = old.copy(after);
    const reply = await moved.send('/orders');
    expect([reply.status, ...changes(reply)]).toEqual([
      200,
      '-__Host-sid.device',
      '+__Secure-sid.device@',
      '-__Host-sid',
      '+__Secure-sid@',
    ]);
    expect(await moved.name()).toBe('reza');

    await fresh.logIn(ALEX);
    fresh.cookies.set('__Host-sid', old.cookies.get('__Host-sid')!);
    expect([await fresh.name(), await fresh.name(), fresh.cookies.has('__Host-sid')]).toEqual(['alex', 'alex', false]);

    const leaving = old.copy(after);
    await leaving.logOut();
    expect([[...leaving.cookies.keys()], await old.name()]).toEqual([['__Secure-sid.device'], undefined]);
  });
});

describe('session.cookieDomain', () => {
  it.each([
    ['JREMEMBERMEID', 'JREMEMBERMEID'],
    ['__Host-stay', '__Secure-stay'],
  ])('takes over the remember-me cookie %s as %s', async (oldName, newName) => {
    const { before, after } = await startBoth('express', {}, oldName);
    const old = new Script(before);
    await old.logIn(REMEMBERED);
    const script = new Script(after);
    script.cookies.set(oldName, old.cookies.get(oldName)!);
    expect(changes(await script.send('/orders'))).toEqual([`-${oldName}`, `+${newName}@`, '+__Secure-sid@']);
    script.cookies.delete('__Secure-sid');
    expect(await script.name()).toBe('reza');
    const thief = script.copy();
    await script.logOut();
    expect([script.cookies.size, await thief.name()]).toEqual([0, undefined]);
  });

  it("takes over a cookie that keeps its name once, and clears the host's own of two", async () => {
    const { before, after } = await startBoth('express', { cookieName: 'app' });
    const old = new Script(before);
    await old.set('basket', 1);
    const script = old.copy(after);
    expect(await script.read('basket')).toBe(1);
    expect(script.cookies.get('app.domain')).toBe('shop.example');
    await script.logIn();
    expect(changes(await script.send('/orders'))).toEqual([]);
    const twice = (name: string) => ({ headers: { cookie: `app.domain=shop.example; ${name}=a; ${name}=b` } });
    expect(changes(await script.send('/orders', twice('app')))).toEqual(['-app', '+app.domain']);
    expect(changes(await script.send('/orders', twice('JREMEMBERMEID')))).toEqual(['-JREMEMBERMEID']);
  });

  it.each([
    [undefined, '__Host-sid', '__Secure-sid'],
    ['app', 'app', 'app'],
  ])("keeps a login named %s when another subdomain's login page came first", async (cookieName, oldName, newName) => {
    const { before, after } = await startBoth('express', { cookieName }, undefined, true);
    const [old, elsewhere, script] = [new Script(before), new Browser(after), new Script(after)];
    await old.logIn();
    await elsewhere.send('/orders');
    const [login, anonymous] = [old.cookies.get(oldName), elsewhere.cookies.get(newName)];
    expect(anonymous).toBeDefined();
    expect(await script.name({ cookie: `${oldName}=${login}; ${newName}=${anonymous}` })).toBe('reza');
    expect([script.cookies.get(newName), await script.name()]).toEqual([login, 'reza']);
  });

  it("ends the old cookie's session too at a logout that brings both", async () => {
    const { before, after } = await startBoth('express');
    const [old, script] = [new Script(before), new Script(after)];
    await old.logIn();
    await script.logIn();
    script.cookies.set('__Host-sid', old.cookies.get('__Host-sid')!);
    const copy = script.copy();
    await script.logOut();
    expect([await old.name(), await copy.name()]).toEqual([undefined, undefined]);
  });

  it.each([
    [ALEX, undefined],
    [REZA, 'reza'],
  ])("has the host's remember-me cookie follow a login of %j on another subdomain", async (login, remembered) => {
    const { before, after } = await startBoth('express');
    const old = new Script(before);
    await old.logIn(REMEMBERED);
    const elsewhere = new Script(after);
    elsewhere.cookies.set('__Secure-sid', old.cookies.get('__Host-sid')!);
    await elsewhere.logIn(login);
    expect(await new Script(after).name({ cookie: `JREMEMBERMEID=${old.cookies.get('JREMEMBERMEID')}` })).toBe(
      remembered,
    );
  });

  it('logs that browsers will drop the cookie on a host outside it', async () => {
    const app = await startApi('express', { session: { cookieDomain: 'shop.example' } });
    await new Script(app).logIn(REZA, { host: 'www.shop.example:8080' });
    expect(app.logs.join()).not.toContain('cookieDomain');
    await new Script(app).logIn();
    expect(app.logs.join()).toContain('"127.0.0.1", which is outside session.cookieDomain');
  });

  it.each([
    'other.example',
    'hop.example',
    'a.www.shop.example',
    'example',
    '*.shop.example',
    'https://shop.example',
    'shop.example:443',
    '10.0.0.1',
    '',
  ])('stops the boot as %j', async (cookieDomain) => {
    await expect(startApi('express', { baseURL, session: { cookieDomain } })).rejects.toThrow('session.cookieDomain');
  });
});
