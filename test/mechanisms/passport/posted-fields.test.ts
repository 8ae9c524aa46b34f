import { describe, expect, it } from '@jest/globals';
import { Controller, Post, UseGuards } from '@nestjs/common';
import { CurrentCaller, SecurityGuard } from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { Strategy as LocalStrategy } from 'passport-local';
import { browserPlatforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { leave, startOAuth2Site } from './oauth2-site.js';

describe.each(browserPlatforms)('what is posted to a Passport strategy on %s', (platform) => {
  it.each(['code=bo', 'state=other'])('wins over %s in the URL of a callback', async (query) => {
    const browser = new Browser(await startOAuth2Site(platform, { state: true }));
    const { pathname, searchParams } = new URL(await leave(browser, '/private'), 'http://localhost');
    expect((await browser.post(`${pathname}?${query}`, Object.fromEntries(searchParams))).json.name).toBe('ann');
  });

  it('wins over the query even when it is empty', async () => {
    @Controller()
    class Login {
      @Post('login') @UseGuards(SecurityGuard) login(@CurrentCaller() caller) {
        return caller.name;
      }
    }
    const strategy = new LocalStrategy((name, password, done) => done(null, password === `pw-${name}` && { name }));
    const mechanisms = [passportAuthentication({ strategy, toCaller: (user: { name: string }) => user })];
    const app = await startApplication(platform, { controllers: [Login], security: { mechanisms } });
    const post = (form) => app.request('/login?username=bo&password=pw-bo', { form });
    expect((await post({ username: 'ann', password: 'pw-ann' })).text).toBe('ann');
    expect((await post({ username: '', password: '' })).status).toBe(400);
    expect((await post({})).text).toBe('bo');
  });
});
