import { describe, expect, it, jest } from '@jest/globals';
import { All, Controller, Req } from '@nestjs/common';
import { RolesAllowed } from 'nestjs-jakarta-security';
import { createRequire } from 'node:module';
import serverless from 'serverless-http';
import { REZA, startSite } from '../mechanisms/form/setup.js';
import { platforms } from '../support/application.js';

// Fastify's inject() requires an ES module, which jest can do only from Node 24.9.
const cookiePath = createRequire(createRequire(import.meta.url).resolve('light-my-request')).resolve('cookie');
const cookieModule: unknown = await import(cookiePath);
jest.doMock(cookiePath, () => cookieModule);

const FORM = 'application/x-www-form-urlencoded';
const LOGIN = new URLSearchParams(REZA).toString();

@Controller('servlet/orders')
@RolesAllowed('foo')
class Orders {
  @All() order(@Req() request) {
    return { method: request.method, body: request.body };
  }
}

/** A browser in front of API Gateway. */
function gatewayTo(server) {
  const handler = serverless(server);
  let cookie = '';
  return async (httpMethod: string, path: string, body = '', type = FORM) => {
    const headers = { host: 'shop.example', accept: 'text/html', cookie, ...(body && { 'content-type': type }) };
    const requestContext = { identity: { sourceIp: '192.0.2.1' } };
    const reply: any = await handler({ httpMethod, path, headers, body, requestContext }, {});
    cookie = (reply.multiValueHeaders?.['set-cookie']?.[0] ?? reply.headers['set-cookie'] ?? cookie).split(';')[0];
    return reply;
  };
}

describe.each(platforms)('serverless-http on %s', (platform) => {
  describe.each(['decorators', 'constraints', 'a constraint on /*'] as const)('under %s', (protection) => {
    it.each([
      [FORM, 'count=2'],
      ['application/json', '{"count":"2"}'],
    ])('replays a POST of %s as it was sent', async (type, body) => {
      const { nest } = await startSite(platform, { controllers: [Orders] }, protection);
      const send = gatewayTo(nest.getHttpAdapter().getInstance());
      expect((await send('POST', '/servlet/orders', body, type)).body).toBe('login page');
      expect((await send('POST', '/j_security_check', LOGIN)).headers.location).toBe('/servlet/orders');
      expect(JSON.parse((await send('GET', '/servlet/orders')).body)).toEqual({ method: 'POST', body: { count: '2' } });
    });
  });

  it('reads a login without a body parser', async () => {
    const { nest } = await startSite(platform, { nestOptions: { bodyParser: false } });
    const send = gatewayTo(nest.getHttpAdapter().getInstance());
    await send('POST', '/j_security_check', LOGIN);
    expect((await send('GET', '/who')).body).toBe('reza');
  });
});
