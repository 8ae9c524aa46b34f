import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Post } from '@nestjs/common';
import {
  basicAuthentication,
  formAuthentication,
  inMemoryRememberMeStore,
  RolesAllowed,
  SecurityContext,
  type SecurityEvent,
  SecurityEvents,
  SessionRegistry,
} from 'nestjs-jakarta-security';
import { map } from 'rxjs';
import { startSite } from '../../mechanisms/openid/site.js';
import { basic, platforms, startApplication, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { logIn } from '../../support/fake-provider.js';
import { rezaStore } from '../../support/query-mechanism.js';

@Controller()
class Pages {
  constructor(private readonly security: SecurityContext) {}
  @Get('/') @RolesAllowed('foo') home() {}
  @Post('logout') logout() {
    return this.security.logout();
  }
}

function record(app: TestApplication) {
  const events: SecurityEvent[] = [];
  app.nest.get(SecurityEvents).events$.subscribe((event) => events.push(event));
  return events;
}

const REZA = { j_username: 'reza', j_password: 'secret1' };

describe.each(platforms)('security events on %s', (platform) => {
  async function start(security = {}) {
    const mechanisms = [formAuthentication({ rememberMe: {} }), basicAuthentication()];
    const app = await startApplication(platform, {
      security: {
        mechanisms,
        identityStores: [rezaStore],
        rememberMeIdentityStore: inMemoryRememberMeStore(),
        ...security,
      },
      controllers: [Pages],
    });
    return { app, events: record(app), browser: new Browser(app) };
  }

  it('tell of a failure, a login and a logout, with no secret', async () => {
    const { events, browser } = await start();
    await browser.send('/j_security_check?token=hunter2', { form: { ...REZA, j_password: 'hunter2' } });
    await browser.post('/j_security_check', REZA);
    const cookie = browser.cookies.get('sid')!;
    await browser.post('/logout');
    const facts = { time: expect.any(Number), name: 'reza', mechanism: 'form', address: '127.0.0.1', method: 'POST' };
    expect(events).toMatchObject([
      { ...facts, type: 'failure', reason: expect.stringContaining('wrong'), path: '/j_security_check' },
      { ...facts, type: 'login', source: 'memory', remembered: false },
      { ...facts, type: 'sessionEnd', reason: 'logout' },
      { ...facts, type: 'logout' },
    ]);
    for (const secret of ['hunter2', 'secret1', cookie]) expect(JSON.stringify(events)).not.toContain(secret);
  });

  it('tell of denials and throttling', async () => {
    const { app, events } = await start({ throttle: { maxFailures: 1 } });
    for (const headers of [basic('alex', 'secret2'), basic('eve', 'a'), basic('eve', 'b')])
      await app.request('/', { headers });
    expect(events).toMatchObject([
      { type: 'login', name: 'alex' },
      { type: 'denial', name: 'alex', status: 403, mechanism: 'basic' },
      { type: 'failure', name: 'eve', mechanism: 'basic' },
      { type: 'denial', name: 'eve', status: 401 },
      { type: 'throttling', name: 'eve', mechanism: 'basic', retryAfterSeconds: expect.any(Number) },
    ]);
  });

  it('tell why sessions end, and of theft', async () => {
    const { app, events, browser } = await start({ session: { maxPerCaller: 1 } });
    await new Browser(app).post('/j_security_check', REZA);
    await new Browser(app).post('/j_security_check', REZA);
    await app.nest.get(SessionRegistry).revokeAll({ name: 'reza' });
    await browser.post('/j_security_check', { ...REZA, j_remember_me: 'on' });
    browser.cookies.delete('sid');
    const thief = browser.clone();
    for (const each of [browser, browser, thief]) {
      each.cookies.delete('sid');
      await each.send('/');
    }
    const told = events.flatMap((event) =>
      event.type === 'sessionEnd' ? event.reason : event.type === 'tokenTheft' ? `theft from ${event.name}` : [],
    );
    expect([...new Set(told)]).toEqual(['evicted', 'revoked', 'theft from reza', 'tokenTheft']);
  });

  it('tell of an outage, once for a request', async () => {
    const { app, events } = await start({ identityStores: [{ validate: () => Promise.reject(new Error('refused')) }] });
    await app.request('/', { headers: basic('reza', 'secret1') });
    expect(events).toMatchObject([
      { type: 'outage', code: 'IDENTITY_STORE_UNAVAILABLE', name: 'reza', reason: expect.stringContaining('refused') },
    ]);
  });

  it("tell of a provider's refresh and of a forged callback", async () => {
    const { app, provider, browser } = await startSite(platform, { tokenAutoRefresh: true });
    const events = record(app);
    provider.lifetime = 100;
    await logIn(browser, '/secured');
    passTime(101_000);
    await browser.send('/secured');
    await app.request('/Callback?state=a&code=b');
    expect(events).toMatchObject([
      { type: 'login', source: provider.issuer },
      { type: 'refresh', name: 'reza', mechanism: 'openid' },
      { type: 'failure', mechanism: 'openid', reason: expect.stringContaining('state') },
      { type: 'denial' },
    ]);
  });

  it('reach every subscriber, on the channel too, though some throw', async () => {
    const { app } = await start();
    const { events$ } = app.nest.get(SecurityEvents);
    const broken = (label: string) => () => {
      throw new Error(label);
    };
    const published: unknown[] = [];
    const listeners = [broken('on the channel'), (event) => void published.push(event)];
    for (const listener of listeners) subscribe('nestjs-jakarta-security', listener);
    events$.subscribe(broken('directly'));
    events$.pipe(map((event) => event.type)).subscribe({ next: broken('after a pipe') });
    events$.pipe(map(broken('in an operator'))).subscribe();
    events$.subscribe((() => Promise.reject(new Error('later'))) as () => void);
    const events = record(app);

    expect((await app.request('/', { headers: basic('reza', 'secret1') })).status).toBe(200);
    await pause(10);
    for (const listener of listeners) unsubscribe('nestjs-jakarta-security', listener);
    expect([events.length, published]).toEqual([1, events]);
    for (const label of ['on the channel', 'directly', 'after a pipe', 'in an operator', 'later'])
      expect(app.logs.join('\n')).toContain(`events failed: ${label}`);
  });

  it('are logged on one line each, whatever the name', async () => {
    const { app, browser } = await start({ logging: { events: true } });
    await browser.send('/j_security_check', {
      form: { j_username: 'eve\r\nlogin\u2028admin\u001b[2J', j_password: 'x' },
    });
    const line = app.logs.find((logged) => logged.includes('"failure"'))!;
    expect(line).toContain('eve');
    expect(line).not.toMatch(/[\p{Cc}\u2028]/u);
  });
});
