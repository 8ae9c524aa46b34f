import { beforeAll, describe, expect, it } from '@jest/globals';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  basicAuthentication,
  CurrentCaller,
  formAuthentication,
  jsonAuthentication,
  RolesAllowed,
} from 'nestjs-jakarta-security';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { servers, startGraphQl } from '../../platform/graphql/setup.js';
import { connect } from '../../platform/socket-client.js';
import { basic, platforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { SlowRecords } from '../../support/slow-records.js';
import { ALEX, AS_REZA, REZA, Script, startApi } from './setup.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const cookieOf = ({ cookies }: Browser) => ({ cookie: `sid=${cookies.get('sid')}` });

describe.each(platforms)('jsonAuthentication under %s', (platform) => {
  const store = new SlowRecords();
  let app: TestApplication;
  beforeAll(async () => {
    app = await startApi(platform, { session: { store }, throttle: false });
  });

  it('logs in, tells who is calling, and logs out', async () => {
    const script = new Script(app);
    expect(await script.send('/auth/me')).toMatchObject({ status: 401, json: { code: 'LOGIN_REQUIRED' } });
    const login = await script.logIn();
    expect([login.status, login.json]).toEqual([200, AS_REZA]);
    expect([...script.cookies.keys()]).toEqual(['sid']);
    expect((await script.send('/auth/me')).json).toEqual(AS_REZA);
    expect((await script.send('/orders')).json).toEqual({ mechanism: 'json' });

    const thief = script.copy();
    expect((await script.logOut()).status).toBe(204);
    expect(script.cookies.size).toBe(0);
    expect((await thief.send('/orders')).status).toBe(401);
    expect((await script.logOut()).status).toBe(204);
  });

  it.each<[string, object, number, string]>([
    ['a wrong password', { body: { ...REZA, password: 'secret2' } }, 401, 'INVALID_CREDENTIALS'],
    ['an unknown name', { body: { ...REZA, username: 'romo' } }, 401, 'INVALID_CREDENTIALS'],
    ['empty fields', { body: { username: '', password: '' } }, 401, 'INVALID_CREDENTIALS'],
    ['control characters', { body: { username: 'reza\0\n', password: '\ud800' } }, 401, 'INVALID_CREDENTIALS'],
    ['no body', { method: 'POST' }, 400, 'INVALID_REQUEST'],
    ['an array', { body: [REZA] }, 400, 'INVALID_REQUEST'],
    ['null', { body: 'null', headers: JSON_TYPE }, 400, 'INVALID_REQUEST'],
    ['cut JSON', { body: '{"username":"reza"', headers: JSON_TYPE }, 400, 'INVALID_REQUEST'],
    ['plain text', { body: JSON.stringify(REZA), headers: { 'content-type': 'text/plain' } }, 400, 'INVALID_REQUEST'],
    ['an array as the name', { body: { ...REZA, username: ['reza'] } }, 400, 'INVALID_REQUEST'],
    ['an object as the password', { body: { ...REZA, password: { $ne: '' } } }, 400, 'INVALID_REQUEST'],
    ['a long name', { body: { ...REZA, username: 'x'.repeat(5000) } }, 400, 'INVALID_REQUEST'],
    ['a megabyte', { body: { ...REZA, password: 'x'.repeat(2 ** 20) } }, 400, 'INVALID_REQUEST'],
    ['an unclear rememberMe', { body: { ...REZA, rememberMe: 'maybe' } }, 400, 'INVALID_REQUEST'],
    ['another site', { body: REZA, headers: { 'sec-fetch-site': 'cross-site' } }, 403, 'NOT_ALLOWED'],
  ])('refuses %s, whatever the query holds', async (_, options, status, code) => {
    const script = new Script(app);
    const reply = await script.send('/auth/login?username=reza&password=secret1', options);
    expect([reply.status, reply.json.code, script.cookies.size]).toEqual([status, code, 0]);
  });

  it('keeps a login through a failed one, and ends it at the next', async () => {
    const script = new Script(app);
    await script.logIn();
    const earlier = script.copy();
    await script.logIn({ ...ALEX, password: 'wrong' });
    expect(await script.name()).toBe('reza');
    await script.logIn(ALEX);
    expect([await script.name(), await earlier.name()]).toEqual(['alex', undefined]);
  });

  it.each([
    ['/auth/login', true, 'reza'],
    ['/auth/login', 'on', 'reza'],
    ['/auth/login', false, undefined],
    ['/auth/login', undefined, undefined],
    ['/sign-in', true, 'reza'],
    ['/sign-in', undefined, undefined],
  ])('after %s with rememberMe: %s, knows %s without the session', async (path, rememberMe, name) => {
    const script = new Script(app);
    await script.send(path, { body: { ...REZA, rememberMe } });
    expect(script.cookies.delete('sid')).toBe(true);
    expect(await script.name()).toBe(name);
    const thief = script.copy();
    await script.logOut();
    expect(await thief.name()).toBeUndefined();
  });

  it('answers 503 while the store is down, and logs nobody out', async () => {
    const script = new Script(app);
    await script.logIn();
    store.isDown = true;
    const replies = [await script.send('/auth/me'), await script.logIn(), await script.logOut()];
    store.isDown = false;
    expect(replies.map(({ status, json }) => `${status} ${json.code}`)).toEqual(Array(3).fill('503 UNAVAILABLE'));
    expect(await script.name()).toBe('reza');
  });

  it("sends a plain form's post home", async () => {
    const reply = await new Browser(app).send('/auth/login', { form: REZA });
    expect([reply.status, reply.headers.location]).toEqual([302, '/']);
  });
});

describe('jsonAuthentication beside other mechanisms', () => {
  @WebSocketGateway()
  @RolesAllowed('foo')
  class Gateway {
    @SubscribeMessage('me') me(@CurrentCaller() caller) {
      return { event: 'answer', data: caller.name };
    }
  }

  let app: TestApplication;
  beforeAll(async () => {
    const form = formAuthentication({ loginToContinue: { useForwardToLogin: false } });
    const mechanisms = [basicAuthentication(), jsonAuthentication(), form];
    app = await startApi('express', { mechanisms }, { providers: [Gateway] });
  });

  it.each(['/orders', '/auth/me'])('redirects a navigation to %s, and no script', async (path) => {
    const replies = [new Browser(app).send(path), new Script(app).send(path), app.request(path)];
    expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([302, 401, 401]);
  });

  it("challenges a program for BASIC, and opens no password dialog over a page's script", async () => {
    const replies = [await app.request('/auth/me'), await new Script(app).send('/auth/me')];
    expect(replies.map(({ headers }) => headers['www-authenticate'])).toEqual(['Basic realm=""', undefined]);
  });

  it('tells of, and logs out, a caller of any mechanism', async () => {
    const script = new Script(app);
    expect(await script.name(basic('alex', 'secret2'))).toBe('alex');
    const browser = new Browser(app);
    await browser.send('/j_security_check', { form: { j_username: 'reza', j_password: 'secret1' } });
    expect(await script.name(cookieOf(browser))).toBe('reza');
    expect((await script.logOut(cookieOf(browser))).status).toBe(204);
    expect(await script.name(cookieOf(browser))).toBeUndefined();
  });

  it('logs in a socket, until the logout', async () => {
    const script = new Script(app);
    await expect(connect('socket.io', app.url)).rejects.toThrow('UNAUTHENTICATED');
    await script.logIn();
    const socket = await connect('socket.io', app.url, cookieOf(script));
    expect(await socket.ask('me')).toBe('reza');
    await script.logOut();
    expect(await socket.ask('me')).toBe('UNAUTHENTICATED');
  });

  it('says why a login is not remembered', async () => {
    expect((await new Script(app).logIn({ ...REZA, rememberMe: true })).status).toBe(200);
    expect(app.logs.join()).toContain('Give jsonAuthentication() the option rememberMe');
  });

  it('shares the throttle', async () => {
    const script = new Script(app);
    const statuses: number[] = [];
    while (statuses.length < 30 && statuses.at(-1) !== 429)
      statuses.push((await script.logIn({ ...ALEX, password: `guess ${statuses.length}` })).status);
    expect(new Set(statuses)).toEqual(new Set([401, 429]));
    expect(await script.logIn(ALEX)).toMatchObject({ json: { code: 'THROTTLED' } });
    expect((await app.request('/orders', { headers: basic('alex', 'secret2') })).status).toBe(429);
    expect((await script.logIn()).status).toBe(200);
  });

  it("takes a controller's credential ahead of BASIC", async () => {
    const script = new Script(await startApi('express', { mechanisms: [basicAuthentication(), jsonAuthentication()] }));
    expect((await script.send('/sign-in', { body: ALEX })).json).toEqual({ status: 'SUCCESS' });
    expect((await script.send('/sign-in', { body: { ...REZA, password: '' } })).json.status).toBe('SEND_FAILURE');
    expect(await script.name()).toBe('alex');
  });

  it('logs in GraphQL calls', async () => {
    const graph = await startGraphQl(servers[0], { mechanisms: [jsonAuthentication(), basicAuthentication()] });
    const script = new Script(graph);
    await script.logIn({ username: 'admin', password: 'pw' });
    expect(await graph.ask('{ admin }')).toEqual({ admin: 'UNAUTHENTICATED' });
    expect((await graph.post('{ admin }', cookieOf(script))).json.errors).toBeUndefined();
  });
});

describe("jsonAuthentication's options", () => {
  it('name the fields, in OpenAPI too, and may decide who is remembered', async () => {
    const json = jsonAuthentication({
      usernameField: 'email',
      passwordField: 'pin',
      rememberMe: { isRememberMe: false },
    });
    const app = await startApi('express', { mechanisms: [json] });
    const script = new Script(app);
    expect((await script.logIn()).json.message).toBe('The field email is required');
    expect((await script.logIn({ email: 'reza', pin: 'secret1', rememberMe: true })).json).toEqual(AS_REZA);
    expect(script.cookies.has('JREMEMBERMEID')).toBe(false);

    const { paths, components } = describeSecurity(
      app.nest,
      SwaggerModule.createDocument(app.nest, new DocumentBuilder().build()),
    ) as any;
    const { schema } = paths['/auth/login'].post.requestBody.content['application/json'];
    expect([schema.required, Object.keys(schema.properties)]).toEqual([
      ['email', 'pin'],
      ['email', 'pin', 'rememberMe'],
    ]);
    expect(paths['/auth/me'].get.responses[200].content['application/json'].schema.required).toEqual(['caller']);
    expect(paths['/auth/me'].get.security).toEqual([{ json: [] }]);
    expect(paths['/auth/logout'].post).toBeDefined();
    expect(components.securitySchemes.json).toMatchObject({ in: 'cookie', name: 'sid' });
  });

  it.each<[object, RegExp]>([
    [{ usernameField: '' }, /mechanisms\[0\]\.usernameField/],
    [{ usernameField: 'password' }, /different names/],
    [{ loginPage: '/login' }, /loginPage/],
    [{ rememberMe: true }, /mechanisms\[0\]\.rememberMe/],
  ])('stop the boot with %j', async (options, message) => {
    await expect(startApi('express', { mechanisms: [jsonAuthentication(options)] })).rejects.toThrow(message);
  });
});
