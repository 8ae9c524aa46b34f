import { beforeAll, describe, expect, it } from '@jest/globals';
import type { SecurityModuleOptions } from 'nestjs-jakarta-security';
import { browserPlatforms, type TestApplication } from '../../support/application.js';
import type { Reply } from '../../support/http-client.js';
import { ALEX, REZA, Script, startApi } from './setup.js';

const APP = 'https://app.example';
const from = (origin: string, site = 'same-site') => ({ origin, 'sec-fetch-site': site });
const corsOf = ({ headers }: Reply) => [
  headers['access-control-allow-origin'],
  headers['access-control-allow-credentials'],
];
const preflight = (app: TestApplication, path: string, origin = APP) =>
  app.request(path, {
    method: 'OPTIONS',
    headers: {
      origin,
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'content-type,x-trace',
    },
  });

describe.each(browserPlatforms)('frontendOrigins under %s', (platform) => {
  let app: TestApplication;
  beforeAll(async () => {
    const constraints = [{ urlPatterns: ['/files/*'], rolesAllowed: ['foo'] }];
    app = await startApi(platform, { frontendOrigins: [`${APP}/`], constraints });
  });

  it.each(['/auth/login', '/orders', '/files/a'])(
    "answers a frontend's preflight for %s, and no other",
    async (path) => {
      const reply = await preflight(app, path);
      expect([reply.status, ...corsOf(reply)]).toEqual([204, APP, 'true']);
      expect(reply.headers).toMatchObject({
        'access-control-allow-methods': 'POST',
        'access-control-allow-headers': 'content-type,x-trace',
      });
      expect(corsOf(await preflight(app, path, 'https://other.example'))).toEqual([undefined, undefined]);
    },
  );

  it.each([
    ['/data?key=a', 200],
    ['/orders', 401],
    ['/auth/me', 401],
    ['/files/a', 401],
    ['/nowhere', 404],
  ])('lets a frontend read %s, with status %i', async (path, status) => {
    const reply = await new Script(app).send(path, { headers: from(APP) });
    expect([reply.status, ...corsOf(reply), reply.headers.vary]).toEqual([status, APP, 'true', 'Origin']);
    expect(reply.headers['access-control-expose-headers']).toContain('content-type');
  });

  it.each(['null', 'http://app.example', 'https://app.example:8443', 'https://app.example.evil.test'])(
    'gives %s nothing',
    async (origin) => {
      const script = new Script(app);
      expect((await script.logIn(REZA, from(origin))).status).toBe(403);
      expect((await script.logIn(REZA, from(APP))).status).toBe(200);
      expect((await script.logOut(from(origin))).status).toBe(403);
      const reply = await script.send('/orders', { headers: from(origin) });
      expect([...corsOf(reply), reply.headers.vary]).toEqual([undefined, undefined, 'Origin']);
    },
  );

  it.each([
    ['same-site', /; HttpOnly; SameSite=Lax$/],
    ['cross-site', /; HttpOnly; Secure; Partitioned; SameSite=None$/],
  ])('sets and clears cookies that a %s frontend can keep', async (site, attributes) => {
    const script = new Script(app);
    const replies = [
      await script.logIn({ ...REZA, rememberMe: true }, from(APP, site)),
      await script.logOut(from(APP, site)),
    ];
    const lines = replies.flatMap(({ headers }) => headers['set-cookie']!);
    expect(lines.filter((line) => /^(sid|JREMEMBERMEID)=/.test(line))).toHaveLength(4);
    expect(lines.filter((line) => !attributes.test(line))).toEqual([]);
  });

  it("is not needed with csrf.trustedOrigins and the application's own CORS", async () => {
    const own = await startApi(
      platform,
      { csrf: { trustedOrigins: [APP] }, constraints: [{ urlPatterns: ['/*'], rolesAllowed: ['foo'] }] },
      { main: (nest) => nest.enableCors({ origin: APP, credentials: true }) },
    );
    const script = new Script(own);
    const replies = [
      await preflight(own, '/auth/login'),
      await script.logIn([], from(APP)),
      await script.logIn(REZA, from(APP)),
      await script.send('/auth/me', { headers: from(APP) }),
      await script.logOut(from(APP)),
      await script.send('/auth/me', { headers: from(APP) }),
    ];
    expect(replies.map((reply) => [reply.status, ...corsOf(reply)])).toEqual(
      [204, 400, 200, 200, 204, 401].map((status) => [status, APP, 'true']),
    );
  });

  it("outranks the application's own CORS, which keeps every other origin", async () => {
    const both = await startApi(platform, { frontendOrigins: [APP] }, { main: (nest) => nest.enableCors() });
    const answers = [APP, 'https://other.example'].map((origin) => both.request('/orders', { headers: { origin } }));
    expect((await Promise.all(answers)).map(corsOf)).toEqual([
      [APP, 'true'],
      ['*', undefined],
    ]);
  });
});

describe('a page of another origin', () => {
  const ask = (headers: object) => (app: TestApplication) => new Script(app).name(headers);
  const logIn = (app: TestApplication) => preflight(app, '/auth/login');
  const LIST = /"https:\/\/app\.example".*frontendOrigins/;
  const listed = { frontendOrigins: [APP] };
  const trusted = { csrf: { trustedOrigins: [APP] } };

  it.each<[string, SecurityModuleOptions, object | undefined, (app: TestApplication) => Promise<unknown>, RegExp]>([
    ['a preflight without CORS', {}, undefined, logIn, LIST],
    ['a preflight with CORS but no credentials', {}, {}, logIn, LIST],
    ['a preflight with CORS of your own', trusted, { origin: APP, credentials: true }, logIn, /^$/],
    ['a login that CORS let through', {}, undefined, (app) => new Script(app).logIn(REZA, from(APP)), LIST],
    ['a 401 for an unlisted origin', {}, undefined, ask(from(APP)), LIST],
    ['a 401 for a trusted origin on another site', trusted, undefined, ask(from(APP, 'cross-site')), LIST],
    ['a 401 for a frontend', listed, undefined, ask(from(APP, 'cross-site')), /^$/],
    ['a 401 for a token', {}, undefined, ask({ ...from(APP), authorization: 'Bearer a' }), /^$/],
    [
      'a strict cookie',
      { ...listed, session: { cookieSameSite: 'strict' } },
      undefined,
      ask(from(APP, 'cross-site')),
      /cookieSameSite/,
    ],
    ['plain http', listed, undefined, ask(from(APP, '')), /only over https/],
  ])('has the log explain, or not, %s', async (_, security, cors, act, line) => {
    const app = await startApi('express', security, { main: (nest) => cors && nest.enableCors(cors) });
    app.logs.length = 0;
    await act(app);
    expect(app.logs.join('\n')).toMatch(line);
    await app.close();
  });

  it("loses its partitioned remember-me cookie's login at another caller's login outside the partition", async () => {
    const app = await startApi('express', { ...listed, session: { cookieSameSite: 'none', cookieSecure: true } });
    const page = new Script(app);
    await page.logIn({ ...REZA, rememberMe: true }, from(APP, 'cross-site'));
    const outside = page.copy();
    outside.cookies.delete('JREMEMBERMEID');
    await outside.logIn(ALEX);
    await outside.logOut();
    expect(await page.name(from(APP, 'cross-site'))).toBeUndefined();
  });

  it('gets no CORS from csrf.trustedOrigins', async () => {
    expect(corsOf(await preflight(await startApi('express', trusted), '/auth/login'))).toEqual([undefined, undefined]);
  });

  it.each(['*', 'https://*.example', 'app.example', 'https://app.example/path', 'null'])(
    'cannot be %s',
    async (origin) => {
      await expect(startApi('express', { frontendOrigins: [origin] })).rejects.toThrow(/frontendOrigins\[0\].*origin/);
    },
  );
});
