import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { basicAuthentication, Callers, jsonAuthentication, tokenAuthentication, Tokens } from 'nestjs-jakarta-security';
import { callOf, type Feature, TRAITS } from 'nestjs-jakarta-security/extend';
import { PROCEED, Step } from '../../pipeline/gate/setup.js';
import { basic } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { bearer, hooks, INVALID_GRANT, startApi, type TokenSite } from './setup.js';

const delegate = {
  name: 'delegate',
  [TRAITS]: { delegatesAccess: true },
  validateRequest: (request, _response, context) =>
    request.getHeader('x-for')
      ? callOf(context).logIn({ principal: request.getHeader('x-for'), source: 'accounts' })
      : context.doNothing(),
};

const [terms, survey] = [new Step('terms'), new Step('survey')];
const codes: Feature = {
  name: 'codes',
  loginStep: ({ caller }) => (caller.name === 'new' ? { action: 'suspend', code: 'SET_UP' } : PROCEED),
  endpoints: [
    {
      method: 'POST',
      path: '/codes',
      handle: async (call) => (await (await call.suspendedLogin())!.resume()) && { codes: [1] },
    },
  ],
};
let api: TokenSite;
beforeAll(async () => {
  const mechanisms = [tokenAuthentication(), jsonAuthentication(), basicAuthentication(), delegate];
  api = await startApi('fastify', { mechanisms, features: [terms, survey, codes] });
});
beforeEach(() => {
  terms.decide = survey.decide = () => PROCEED;
  terms.seen.length = 0;
  hooks.beforeIssue = undefined;
});
const resume = (step: string, ticket: unknown) => api.request(`/auth/${step}`, { body: { ticket } });

describe('a token login at the gate', () => {
  it('passes the steps once, as the caller whom they name', async () => {
    survey.decide = () => ({ action: 'proceed', caller: { principal: 'local', groups: ['admin'] } });
    const pair = (await api.refresh(await api.logIn('ada'))).json;
    expect((await api.me(pair.access_token)).json).toEqual({ name: 'local', roles: ['admin'], mechanism: 'token' });
    expect(terms.seen.map(({ keptIn, caller }) => `${keptIn} ${caller.name}`)).toEqual(['token ada', 'token local']);
  });

  it('is an invalid grant if a step refuses it', async () => {
    terms.decide = () => ({ action: 'refuse', reason: 'banned', code: 'BANNED' });
    expect(await api.password('bob')).toMatchObject({
      status: 400,
      json: { error: 'invalid_grant', error_description: 'BANNED' },
    });
    expect(await api.registry.list({ name: 'bob' })).toEqual([]);
  });

  it('waits under a ticket for each step, which works once and only for that step', async () => {
    terms.decide = survey.decide = undefined;
    const first = await api.password('cy');
    expect([first.status, first.headers['set-cookie']]).toEqual([400, undefined]);
    expect(first.json).toEqual({ error: 'terms', version: 2, ticket: expect.any(String) });
    expect([await api.registry.list({ name: 'cy' }), api.eventsOf('cy')]).toEqual([[], []]);
    expect((await api.me(first.json.ticket)).status).toBe(401);
    expect((await resume('survey', first.json.ticket)).status).toBe(404);

    const second = await resume('terms', first.json.ticket);
    expect(second).toMatchObject({ status: 400, json: { error: 'survey', version: 2 } });
    expect((await resume('terms', first.json.ticket)).status).toBe(404);
    const replies = await Promise.all([1, 2, 3].map(() => resume('survey', second.json.ticket)));
    const [done, ...others] = replies.filter(({ status }) => status === 200);
    expect([others, done!.headers['set-cookie']]).toEqual([[], undefined]);
    expect(Object.keys(done!.json)).toEqual(['access_token', 'token_type', 'expires_in', 'refresh_token']);
    expect(await api.statusOf(done!.json)).toBe(200);
    expect(api.eventsOf('cy')).toEqual(['login']);
  });

  it("adds the pair to the endpoint's own result", async () => {
    const { json } = await resume('codes', (await api.logIn('new')).ticket);
    expect([json.codes, await api.statusOf(json)]).toEqual([[1], 200]);
  });

  it.each<[string, (ticket: string) => unknown, number]>([
    ['cut', (ticket) => ticket.slice(1), 404],
    ['a list', (ticket) => [ticket], 400],
    ['expired', (ticket) => (passTime(301_000), ticket), 404],
    ['revoked', (ticket) => api.registry.revokeAll({ name: 'di' }).then(() => ticket), 404],
  ])('does not resume with a ticket that is %s', async (_title, spoil, status) => {
    terms.decide = undefined;
    expect((await resume('terms', await spoil((await api.logIn('di')).ticket))).status).toBe(status);
  });

  it("keeps apart from the browser's own waiting login", async () => {
    terms.decide = undefined;
    const browser = new Browser(api);
    await browser.send('/auth/login', { body: { username: 'ed', password: 'secret' } });
    expect((await resume('terms', browser.cookies.get('sid.login'))).status).toBe(404);
    const { ticket } = (
      await browser.post('/auth/token', { grant_type: 'password', username: 'flo', password: 'secret' })
    ).json;
    const { access_token } = (await browser.post('/auth/terms', { ticket })).json;
    expect((await browser.send('/me', { headers: { authorization: `Bearer ${access_token}` } })).json.name).toBe('flo');
    expect((await browser.send('/auth/terms')).json.waits).toBe('ed');
  });
});

describe('Tokens.issue', () => {
  const issue = (headers) => api.request('/issue', { method: 'POST', headers });

  it('gives a pair through the gate, and leaves the request its caller and its session', async () => {
    const browser = new Browser(api);
    await browser.send('/auth/login', { body: { username: 'gus', password: 'secret' } });
    const { json, headers } = await browser.post('/issue');
    expect([json.stillBy, headers['set-cookie'], headers['cache-control']]).toEqual(['json', undefined, 'no-store']);
    expect((await api.me(json.access_token)).json).toEqual({ name: 'gus', roles: ['staff'], mechanism: 'token' });
    expect(terms.seen.map(({ keptIn }) => keptIn)).toEqual(['cookie', 'token']);
    expect((await browser.send('/me')).status).toBe(200);
  });

  it("follows a controller's own check of a password", async () => {
    const signIn = (password) => api.request('/sign-in', { body: { name: 'hal', password, mechanism: 'token' } });
    expect((await signIn('wrong')).json).toEqual({ status: 'SEND_FAILURE' });
    expect(await api.statusOf((await signIn('secret')).json)).toBe(200);
    expect(await api.registry.list({ name: 'hal' })).toHaveLength(1);
  });

  it('throws the ticket of a step', async () => {
    terms.decide = ({ keptIn }) => (keptIn === 'token' ? terms.suspension : PROCEED);
    const { status, json } = await issue(basic('ivy', 'secret'));
    expect([status, json.error]).toEqual([400, 'terms']);
    expect(await api.statusOf((await resume('terms', json.ticket)).json)).toBe(200);
  });

  it.each([
    ['as they are', undefined, 403],
    ['looked up again', 'jo', 403],
    ['but not someone else whom the application names', 'kim', 200],
  ])('refuses a caller who only acts for an account, %s', async (_title, name, status) => {
    if (name) hooks.beforeIssue = () => api.nest.get(Callers).find({ name });
    expect((await issue({ 'x-for': 'jo' })).status).toBe(status);
    expect(await api.registry.list({ name: 'jo' })).toEqual([]);
  });

  it('refuses a caller who was revoked during the request, unless the request did that itself', async () => {
    const held = new Promise<() => void>((resolve) => (hooks.beforeIssue = () => new Promise<void>(resolve)));
    const reply = issue(basic('lu', 'secret'));
    const release = await held;
    await api.registry.revokeAll({ name: 'lu' });
    release();
    expect((await reply).status).toBe(401);

    const old = await api.logIn('lu');
    hooks.beforeIssue = (caller) => api.registry.revokeAll(caller).then(() => caller);
    expect(await api.statusOf((await issue(basic('lu', 'secret'))).json)).toBe(200);
    expect(await api.refresh(old)).toMatchObject(INVALID_GRANT);
  });

  it('refuses a caller who was revoked after the request had checked their password', async () => {
    const confirm = () => api.request('/confirm', { body: { name: 'mo', password: 'secret' } });
    const held = new Promise<() => void>((resolve) => (hooks.beforeIssue = () => new Promise<void>(resolve)));
    const reply = confirm();
    const release = await held;
    await api.registry.revokeAll({ name: 'mo' });
    release();
    hooks.beforeIssue = undefined;
    expect([(await reply).status, (await confirm()).status]).toEqual([401, 200]);
  });

  it.each<[string, string, object, boolean]>([
    ['its caller', '/issue', {}, false],
    ['its caller, looked up again', '/issue-for', { names: ['nat1'] }, false],
    ['its caller and a wrong password', '/confirm', { name: 'nat2', password: 'wrong' }, false],
    ["its caller and another's password", '/confirm', { name: 'oz', password: 'secret', issueFor: 'nat3' }, false],
    ['its caller and their password', '/confirm', { name: 'nat4', password: 'secret' }, true],
  ])('limits the life of a pair that an access token gets for %s', async (_title, path, body, isLonger) => {
    const name = /nat\d/.exec(JSON.stringify(body))?.[0] ?? 'nat0';
    const headers = bearer((await api.logIn(name)).access_token);
    passTime(60_000);
    expect((await api.request(path, { body, headers })).status).toBe(200);
    const [first, second] = await api.registry.list({ name });
    expect(second!.expiresAt > first!.expiresAt).toBe(isLonger);
  });

  it('looks the account up again for an access token that asks for a pair', async () => {
    const headers = bearer((await api.logIn('ned')).access_token);
    const issue = () => api.request('/issue', { method: 'POST', headers });
    api.accounts.changes.set('ned', { groups: [] });
    expect((await api.me((await issue()).json.access_token)).json).toMatchObject({ name: 'ned', roles: [] });
    api.accounts.changes.set('ned', { disabled: true });
    expect((await issue()).status).toBe(401);
  });

  it('lets Logins.start refuse a caller who was revoked after the check of their password', async () => {
    const site = await startApi('express', { mechanisms: [jsonAuthentication()] });
    const start = () => site.request('/start', { body: { name: 'mo', password: 'secret' } });
    const held = new Promise<() => void>((resolve) => (hooks.beforeIssue = () => new Promise<void>(resolve)));
    const reply = start();
    const release = await held;
    await site.registry.revokeAll({ name: 'mo' });
    release();
    hooks.beforeIssue = undefined;
    expect([(await reply).status, (await start()).status]).toEqual([401, 201]);

    hooks.beforeIssue = (name) => site.registry.revokeAll({ name });
    const afterOwnRevocation = await start();
    hooks.beforeIssue = undefined;
    expect(afterOwnRevocation.status).toBe(201);
  });

  it('gives each of several calls at once its own pair', async () => {
    const names = ['pam', 'quin', 'ray'];
    const { status, json } = await api.request('/issue-for', { body: { names }, headers: basic('sue', 'secret') });
    expect([status, json.still]).toEqual([200, 'sue']);
    const owners = await Promise.all(json.pairs.map(async (pair) => (await api.me(pair.access_token)).json.name));
    expect(owners).toEqual(names);
  });

  it('says what it lacks', async () => {
    const caller = (await api.nest.get(Callers).find({ name: 'ada' }))!;
    await expect(api.nest.get(Tokens).issue(caller)).rejects.toMatchObject({ code: 'NO_REQUEST' });
    const other = await startApi('express', { mechanisms: [basicAuthentication()] });
    await expect(other.nest.get(Tokens).issue(caller)).rejects.toThrow('needs tokenAuthentication()');
  });
});
