import { beforeAll, describe, expect, it } from '@jest/globals';
import { basicAuthentication } from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { admin, form, type GraphQlApplication, outcome, servers, startGraphQl, U } from './setup.js';

describe.each(servers)('the mechanisms of a GraphQL request with $name on $platform', (server) => {
  let app: GraphQlApplication;
  beforeAll(async () => void (app = await startGraphQl(server)));

  it('takes no handshake from connection parameters that the application puts in the context', async () => {
    const proxy = {
      validateRequest(request, _response, context) {
        const name = request.getHeader('x-proxy-user');
        return name ? context.notifyContainerAboutLogin(name, [name]) : context.doNothing();
      },
    };
    const { open } = await startGraphQl(
      server,
      { mechanisms: [proxy, basicAuthentication()] },
      server.name === 'Apollo'
        ? { context: ({ connectionParams }) => ({ ...connectionParams }) }
        : { subscription: { fullWsTransport: true, onConnect: ({ payload }) => ({ ...payload }) } },
    );
    const headers = { 'x-proxy-user': 'admin' };
    const raw = { url: '/graphql', headers, rawHeaders: Object.entries(headers).flat() };
    const parameters = { _connectionInit: {}, request: { raw }, extra: { request: raw } };
    expect(await open('{ admin }', {}, parameters)()).toEqual({ admin: U });
    expect(await open('{ admin }', headers)()).toEqual({ admin: 'admin' });
  });

  it('gives a field only a caller of its mechanisms', async () => {
    const cookie = await app.logIn('member');
    expect(await app.ask('{ me byBasic }', cookie)).toEqual({ me: 'member', byBasic: U });
    expect(await app.ask('{ me byBasic }', { ...cookie, ...admin })).toEqual({ me: 'member', byBasic: 'admin' });
  });

  it('asks a Passport strategy for a field that leaves out the session’s mechanism', async () => {
    const strategy = {
      authenticate(this: { success(user: object): void; fail(): void }, { headers }) {
        return headers['x-key'] === 'good' ? this.success({ username: 'service' }) : this.fail();
      },
    };
    const { ask, logIn } = await startGraphQl(server, {
      mechanisms: [form(), passportAuthentication({ name: 'basic', strategy })],
    });
    const cookie = await logIn('member');
    expect(await ask('{ me byBasic }', { ...cookie, 'x-key': 'bad' })).toEqual({ me: 'member', byBasic: U });
    expect(await ask('{ me byBasic }', { ...cookie, 'x-key': 'good' })).toEqual({ me: 'member', byBasic: 'service' });
  });

  it('starts no login dialog, even if a mechanism redirects', async () => {
    const redirecting = { validateRequest: (_request, _response, context) => context.redirect('/sso') };
    for (const mechanism of [form(), redirecting]) {
      const { post } = await startGraphQl(server, { mechanisms: [mechanism, basicAuthentication()] });
      const { status, headers, json } = await post('{ open me }', {
        accept: 'text/html, */*',
        'sec-fetch-dest': 'document',
      });
      expect([status, headers.location, headers['set-cookie']]).toEqual([200, undefined, undefined]);
      expect(outcome(json)).toEqual({ open: 'open', me: U });
    }
  });

  it('does not start if a resolver names an unknown mechanism', async () => {
    await expect(startGraphQl(server, { mechanisms: [form()] })).rejects.toThrow(
      '@UseMechanisms on AccountResolver.byBasic',
    );
  });
});
