import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { RolesAllowed } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import {
  beginLogin,
  type Endpoint,
  FakeProvider,
  finishLogin,
  logIn,
  type Script,
} from '../../support/fake-provider.js';

@Controller()
class Pages {
  @Get('private')
  @RolesAllowed('foo')
  private() {
    return 'private';
  }

  @Get('public')
  public() {
    return 'public';
  }
}

const answer = (reply) => (endpoint: Endpoint) => ({ before: { [endpoint]: () => reply } });
const fault = (kind) => (endpoint: Endpoint) => ({ faults: { [endpoint]: kind } });
const FAULTS: [string, (endpoint: Endpoint) => Script, RegExp][] = [
  ['down', fault('down'), /could not be reached/],
  ['slow', fault('slow'), /no answer in 1000 ms/],
  ['oversized', fault('oversized'), /more than 1 MiB/],
  ['failing', fault('error'), /answered 500/],
  ['throttling', answer({ status: 429 }), /answered 429/],
  ['redirecting', answer({ status: 307, headers: { location: '/logout' } }), /no redirect is followed/],
  ['garbled', answer({ body: '<html>Maintenance' }), /JSON|no usable answer/],
];

describe.each(platforms)('a faulty provider on %s', (platform) => {
  async function start(script: Script = {}, options = {}) {
    const provider = await FakeProvider.start(script);
    const timeouts = { timeoutMs: 1000, jwksConnectTimeout: 500, jwksReadTimeout: 500 };
    const mechanism = openIdAuthentication({
      ...provider.client,
      redirectToOriginalResource: true,
      ...timeouts,
      ...options,
    });
    const app = await startApplication(platform, { controllers: [Pages], security: { mechanisms: [mechanism] } });
    return { provider, app, browser: new Browser(app) };
  }

  describe.each(['discovery', 'jwks', 'token'] as const)('whose %s endpoint', (endpoint) => {
    it.each(FAULTS)('is %s gives 503, and a login once it has recovered', async (_name, scriptFor, reason) => {
      const { provider, app, browser } = await start(scriptFor(endpoint));
      const reply = await (endpoint === 'discovery'
        ? browser.get('/private')
        : finishLogin(browser, await beginLogin(browser, '/private')));
      expect(reply.status).toBe(503);
      expect(reply.text).not.toContain(provider.url);
      expect(app.logs.join('\n')).toMatch(reason);
      expect(app.logs.join('\n')).not.toContain(provider.clientSecret);
      expect(provider.received('logout')).toEqual([]);
      expect((await browser.get('/public')).text).toBe('public');

      provider.script = {};
      passTime(1000);
      expect((await logIn(browser, '/private')).text).toBe('private');
    });
  });

  it('is not called at boot, and is discovered once for parallel requests', async () => {
    const { provider, app } = await start();
    expect(provider.requests).toEqual([]);
    await Promise.all(Array.from({ length: 10 }, () => beginLogin(new Browser(app), '/private')));
    expect(provider.received('discovery')).toHaveLength(1);
  });

  it('is discovered again after an hour, and the old document serves if that fails', async () => {
    const { provider, app, browser } = await start();
    await beginLogin(browser, '/private');
    provider.script.faults = { discovery: 'error' };
    passTime(3_600_000);
    expect((await logIn(new Browser(app), '/private')).text).toBe('private');
    expect(provider.received('discovery')).toHaveLength(2);
  });

  it.each([
    ['another issuer', { issuer: 'https://other.test' }, /issuer "https:\/\/other.test", which does not match/],
    ['no issuer', { issuer: undefined }, /without an issuer/],
    ['a plain http endpoint', { end_session_endpoint: 'http://other.test/out' }, /end_session_endpoint must use https/],
    ['a script as an endpoint', { authorization_endpoint: 'javascript:0' }, /authorization_endpoint must be/],
  ])('is not used if its document has %s', async (_name, discovery, reason) => {
    const { app, browser } = await start({ discovery });
    expect((await browser.get('/private')).status).toBe(503);
    expect(app.logs.join('\n')).toMatch(reason);
  });

  it('may name a plain http endpoint with allowInsecureHttp', async () => {
    const discovery = { end_session_endpoint: 'http://other.test/out' };
    const { browser } = await start({ discovery }, { allowInsecureHttp: true });
    expect((await logIn(browser, '/private')).text).toBe('private');
  });
});
