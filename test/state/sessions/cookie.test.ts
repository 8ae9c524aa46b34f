import { afterEach, describe, expect, it } from '@jest/globals';
import { browserPlatforms } from '../../support/application.js';
import { logIn, startSite } from './setup.js';

const environment = process.env.NODE_ENV;
afterEach(() => {
  process.env.NODE_ENV = environment;
});

describe.each(browserPlatforms)('the session cookie on %s', (platform) => {
  it.each([
    ['test', {}, 'sid', []],
    ['production', {}, '__Host-sid', ['Secure']],
    ['test', { baseURL: 'https://app.example' }, '__Host-sid', ['Secure']],
    ['production', { baseURL: 'http://app.example' }, 'sid', []],
    ['production', { session: { cookieSecure: false, cookieName: 'mine' } }, 'mine', []],
  ])('in %s with %j is %s %j', async (mode, options, name, flags) => {
    process.env.NODE_ENV = mode;
    const { browser } = await startSite(platform, options);
    const [pair, ...attributes] = (await logIn(browser)).headers['set-cookie']![0]!.split('; ');
    expect(pair!.split('=')[0]).toBe(name);
    expect(attributes.toSorted()).toEqual(['HttpOnly', 'Path=/', 'SameSite=Lax', ...flags]);
  });

  it('is anonymous if garbled, oversized or duplicated', async () => {
    const { app, browser } = await startSite(platform);
    await logIn(browser);
    const good = `sid=${browser.cookies.get('sid')}`;
    const ask = (cookie: string) => app.request('/servlet', { headers: { cookie } });
    expect((await ask(`a=%; ${good}`)).json.name).toBe('reza');
    for (const cookie of [
      'sid',
      'sid=',
      'sid=%E0%',
      'sid="',
      `${good}x`,
      `sid=${'a'.repeat(8000)}`,
      `${good}; ${good}`,
    ])
      expect(await ask(cookie)).toMatchObject({ status: 200, text: '{"roles":[]}' });
  });

  it.each([
    ['plain http', undefined, {}, ['Browsers drop it']],
    ['a proxy that is not trusted', undefined, { 'x-forwarded-proto': 'https' }, ['Set baseURL']],
    ['a proxy and baseURL', 'https://app.example', { 'x-forwarded-proto': 'https' }, []],
  ])('that is Secure logs what is wrong with %s once', async (_title, baseURL, headers, causes) => {
    const { app, browser } = await startSite(platform, { baseURL, session: { cookieSecure: true } });
    await logIn(browser, headers);
    await logIn(browser, headers);
    expect(app.logs.filter((line) => line.includes('Secure cookie'))).toEqual(
      causes.map((cause) => expect.stringContaining(cause)),
    );
  });

  it.each([
    ['production', { store: undefined }, 1],
    ['production', {}, 0],
    ['test', { store: undefined }, 0],
  ])('warns of the memory store only in production (%s, case %#)', async (mode, session, count) => {
    process.env.NODE_ENV = mode;
    const { app, browser } = await startSite(platform, { session });
    await logIn(browser);
    expect(app.logs.filter((line) => line.includes("process's memory"))).toHaveLength(count);
  });

  it.each([
    { cookieSameSite: 'none' as const },
    { cookieName: '__Host-a' },
    { cookieName: 'a b' },
    { idleTimeoutSeconds: 0 },
    { maxPerCaller: 0 },
  ])('refuses to start with %j', async (session) => {
    await expect(startSite(platform, { session })).rejects.toThrow(/session\.\w+/);
  });
});
