import { describe, expect, it } from '@jest/globals';
import { All, Controller, Get, Req, Sse } from '@nestjs/common';
import { RolesAllowed, SecurityContext } from 'nestjs-jakarta-security';
import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { map, timer } from 'rxjs';
import { REZA, startSite } from '../mechanisms/form/setup.js';
import { asReza, startScripted } from '../mechanisms/scripted-application.js';
import { startApplication } from '../support/application.js';
import { Browser } from '../support/browser.js';

const HTTP2 = 'fastify-http2';
const FORM = 'application/x-www-form-urlencoded';

@Controller('servlet/echo')
@RolesAllowed('foo')
class Echo {
  @All() echo(@Req() { headers, host, body, raw }) {
    return { method: headers[':method'], path: headers[':path'], host, authority: raw.authority, body };
  }
}

async function until(condition: () => unknown) {
  for (let turn = 0; turn < 500 && !condition(); turn++) await sleep(10);
  return condition();
}

describe('over HTTP/2', () => {
  it('gives :authority to a mechanism as the host header', async () => {
    const app = await startScripted(HTTP2);
    app.play({
      validateRequest: (request, _response, context) =>
        context.notifyContainerAboutLogin(request.getHeader('Host'), []),
    });
    expect((await app.request('/guarded', { headers: { host: 'a.example' } })).json).toEqual({ name: 'a.example' });
  });

  it('replays a body of unknown length, under pseudo-headers of its own', async () => {
    const browser = new Browser(await startSite(HTTP2, { controllers: [Echo] }));
    await browser.post('/servlet/echo', { count: '2' }, { headers: { 'transfer-encoding': 'chunked' } });
    const { host } = new URL(browser.app.url);
    expect((await browser.post('/j_security_check', REZA)).json).toEqual({
      method: 'POST',
      path: '/servlet/echo',
      host,
      authority: host,
      body: { count: '2' },
    });
  });

  it.each(['decorators', 'constraints'] as const)('answers HEAD and a preflight under %s', async (protection) => {
    const app = await startSite(HTTP2, { main: (nest) => nest.enableCors() }, protection);
    expect(await new Browser(app).send('/servlet', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
    const headers = { origin: 'https://other.example', 'access-control-request-method': 'PUT' };
    expect((await app.request('/servlet', { method: 'OPTIONS', headers })).status).toBe(204);
  });

  it("keeps a stream of events with its session's caller", async () => {
    @Controller('servlet/feed')
    @RolesAllowed('foo')
    class Feed {
      constructor(private readonly security: SecurityContext) {}
      @Sse() feed() {
        return timer(10).pipe(map(() => ({ data: this.security.getCaller()?.name })));
      }
    }
    const browser = new Browser(await startSite(HTTP2, { controllers: [Feed] }));
    const options = { headers: { 'sec-fetch-dest': 'empty', accept: 'text/event-stream' } };
    expect((await browser.send('/servlet/feed', options)).status).toBe(401);
    await browser.post('/j_security_check', REZA);
    expect((await browser.send('/servlet/feed', options)).text).toContain('data: reza');
  });

  it('shows a mechanism nothing of a body that was cut off', async () => {
    const app = await startScripted(HTTP2);
    const seen: unknown[] = [];
    app.play({ validateRequest: (request) => (seen.push(request.getParameter('amount')), 'NOT_DONE') });
    const session = connect(app.url);
    const headers = { ':method': 'POST', ':path': '/constrained', 'content-type': FORM };
    await once(session.request(headers).end('amount=100').resume(), 'close');
    const stream = session.request(headers).on('error', () => {});
    stream.write('amount=1');
    await sleep(100);
    stream.destroy(new Error('the client is gone'));
    await until(() => seen.length === 2);
    session.destroy();
    expect(seen).toEqual(['100', undefined]);
  });

  it('lets an upload that is too large to read come to its end', async () => {
    const session = connect((await startSite(HTTP2)).url);
    const stream = session.request({ ':method': 'POST', ':path': '/j_security_check', 'content-type': FORM });
    stream.end(Buffer.alloc(3 * 1024 * 1024, 'a')).resume();
    const closed = await until(() => stream.closed);
    session.destroy();
    expect(closed).toBe(true);
  });

  it.each(['the login', 'the handler'])('ends the caller of a client that leaves during %s', async (phase) => {
    let hasBegun = false;
    let outcome: { during?: string; after?: string } | undefined;
    const waitForClose = ({ raw }) => ((hasBegun = true), once(raw.stream, 'close'));
    const mechanism = {
      async validateRequest(request, response, context) {
        if (!context.isAuthenticationRequest()) return 'NOT_DONE';
        if (phase === 'the login') {
          await waitForClose(response.native);
          response.setStatus(302);
        }
        return asReza(request, response, context);
      },
    };
    @Controller()
    class Login {
      constructor(private readonly security: SecurityContext) {}
      @Get('login') async login(@Req() request) {
        const { security } = this;
        await security.authenticate();
        if (phase === 'the handler') await waitForClose(request);
        const during = security.getCaller()?.name;
        void until(() => !security.getCaller()).then(() => (outcome = { during, after: security.getCaller()?.name }));
      }
    }
    const app = await startApplication(HTTP2, { controllers: [Login], security: { mechanisms: [mechanism] } });
    const session = connect(app.url);
    const stream = session.request({ ':path': '/login' });
    await until(() => hasBegun);
    stream.close(constants.NGHTTP2_CANCEL);
    await until(() => outcome);
    session.destroy();
    expect(outcome).toEqual({ during: 'reza', after: undefined });
  });
});
