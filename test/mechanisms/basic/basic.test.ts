import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  basicAuthentication,
  CurrentCaller,
  HttpAuthenticationMechanismWrapper,
  HttpMessageContextWrapper,
  inMemoryIdentityStore,
  CredentialValidationResult,
  RolesAllowed,
} from 'nestjs-jakarta-security';
import { basic, platforms, startApplication } from '../../support/application.js';
import { rezaStore, ServletController } from '../../support/query-mechanism.js';

@Controller()
class Pages {
  @Get('public') open(@CurrentCaller() caller) {
    return { name: caller?.name };
  }
  @Get('private') @RolesAllowed('**') closed(@CurrentCaller() caller) {
    return { name: caller.name };
  }
}

const encoded = (text, encoding: BufferEncoding = 'utf8') => Buffer.from(text, encoding).toString('base64');
const constraints = [{ urlPatterns: ['/servlet'], rolesAllowed: ['foo'] }];

describe.each(platforms)('BASIC on %s', (platform) => {
  const start = (mechanism, identityStores: object[] = [rezaStore]) =>
    startApplication(platform, {
      controllers: [Pages, ServletController],
      security: { mechanisms: [mechanism], identityStores, constraints },
    });
  const seen: string[][] = [];
  let app;
  beforeAll(async () => {
    const recorder = {
      priority: () => 1,
      validate(credential) {
        seen.push([credential.caller, credential.getPasswordAsString()]);
        return CredentialValidationResult.NOT_VALIDATED_RESULT;
      },
    };
    const more = inMemoryIdentityStore({ id: 'more', callers: [{ callerName: 'zoë', password: 'a:ü:b', groups: [] }] });
    app = await start(basicAuthentication({ realmName: () => 'test realm' }), [recorder, rezaStore, more]);
  });
  const ask = (path, authorization) => {
    seen.length = 0;
    return app.request(path, { headers: { authorization } });
  };

  it('admits a caller with the role, and forbids one without (app-mem-basic)', async () => {
    expect((await app.request('/servlet', { headers: basic('reza', 'secret1') })).json).toEqual({
      name: 'reza',
      roles: ['foo', 'bar'],
    });
    expect((await app.request('/servlet', { headers: basic('alex', 'secret2') })).status).toBe(403);
  });

  it.each([
    ['no credentials', {}],
    ['a wrong name', basic('romo', 'secret1')],
    ['a wrong password', basic('reza', 'wrong')],
  ])('challenges %s, but not on a public route', async (_, headers) => {
    for (const path of ['/servlet', '/private']) {
      expect(await app.request(path, { headers })).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': 'Basic realm="test realm"', 'cache-control': 'no-store' },
      });
    }
    const reply = await app.request('/public', { headers });
    expect([reply.status, reply.json, reply.headers['www-authenticate']]).toEqual([200, {}, undefined]);
  });

  it.each(['basic', 'BASIC', 'bAsIc'])('takes the scheme as %s', async (scheme) => {
    expect((await ask('/private', `${scheme} ${encoded('reza:secret1')}`)).json).toEqual({ name: 'reza' });
  });

  it.each(['utf8', 'latin1'] as const)('reads %s and splits at the first colon', async (encoding) => {
    expect((await ask('/private', `Basic ${encoded('zoë:a:ü:b', encoding)}`)).json).toEqual({ name: 'zoë' });
  });

  it('gives an empty password to the store', async () => {
    expect((await ask('/private', `Basic ${encoded('reza:')}`)).status).toBe(401);
    expect(seen).toEqual([['reza', '']]);
  });

  it.each([
    'Basic',
    'Basic !!!',
    'Basic A',
    `Basic ${encoded('reza')}`,
    `Basic${encoded('reza:secret1')}`,
    `Basic ${encoded('reza:secret1')} x`,
    `Bearer ${encoded('reza:secret1')}`,
  ])('counts "%s" as absent', async (header) => {
    expect((await ask('/public', header)).json).toEqual({});
    expect((await ask('/private', header)).status).toBe(401);
    expect(seen).toEqual([]);
  });

  it('escapes the realm', async () => {
    const odd = await start(basicAuthentication({ realmName: 'a"b\\c\r\nd' }));
    expect((await odd.request('/private')).headers['www-authenticate']).toBe('Basic realm="a\\"b\\\\c  d"');
  });

  it.each([
    [
      'throws',
      () => {
        throw new Error('down');
      },
    ],
    ['rejects', () => Promise.reject(new Error('down'))],
  ])('is 503 where protected and anonymous where public when a store %s', async (_, validate) => {
    const broken = await start(basicAuthentication(), [{ validate }]);
    const headers = basic('reza', 'secret1');
    expect((await broken.request('/private', { headers })).status).toBe(503);
    expect((await broken.request('/servlet', { headers })).status).toBe(503);
    expect(await broken.request('/public', { headers })).toMatchObject({ status: 200, text: '{}' });
    expect(broken.logs.join()).toContain('down');
    expect(broken.logs.join()).not.toMatch(new RegExp(`secret1|${encoded('reza:secret1')}`));
  });

  it('can be decorated with both wrappers (app-mem-basic-decorate)', async () => {
    class Context extends HttpMessageContextWrapper {
      override responseUnauthorized() {
        this.getResponse().setHeader('foo', 'bar');
        return super.responseUnauthorized();
      }
    }
    class Decorator extends HttpAuthenticationMechanismWrapper {
      override validateRequest(request, response, context) {
        return super.validateRequest(request, response, new Context(context));
      }
    }
    const decorated = await start(new Decorator(basicAuthentication({ realmName: 'r' })));
    for (const path of ['/servlet', '/private']) {
      expect((await decorated.request(path, { headers: basic('reza', 'secret1') })).json.name).toBe('reza');
      expect(await decorated.request(path)).toMatchObject({
        status: 401,
        headers: { foo: 'bar', 'www-authenticate': 'Basic realm="r"' },
      });
    }
  });
});
