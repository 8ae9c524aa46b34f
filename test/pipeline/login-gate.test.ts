import { describe, expect, it } from '@jest/globals';
import {
  basicAuthentication,
  formAuthentication,
  HttpAuthenticationMechanismWrapper,
  inMemoryRememberMeStore,
  SecurityContext,
  SecurityEvents,
} from 'nestjs-jakarta-security';
import { logIn, nameIn, startSite } from '../state/sessions/setup.js';
import { basic, platforms } from '../support/application.js';

/** Turns down a login that the wrapped mechanism has accepted, while it is closed. */
class Curfew extends HttpAuthenticationMechanismWrapper {
  isClosed = false;

  override async validateRequest(request, response, context) {
    const status = await super.validateRequest(request, response, context);
    return this.isClosed && status === 'SUCCESS' ? context.responseUnauthorized() : status;
  }
}

const byHeader = (browser) => browser.send('/members', { headers: basic('reza', 'secret1') });

describe.each(platforms)('the login gate on %s', (platform) => {
  describe.each([
    [
      'FORM',
      () => formAuthentication({ rememberMe: {} }),
      (browser) => logIn(browser, {}, undefined, { j_remember_me: 'on' }),
    ],
    ['BASIC with a session', () => basicAuthentication({ autoApplySession: true }), byHeader],
    ['BASIC with remember-me', () => basicAuthentication({ rememberMe: {} }), byHeader],
  ])('with %s', (_name, mechanism, send) => {
    it.each([
      ['keeps and reports a login that a wrapper lets pass', false, 'reza', [['reza', 'reza']]],
      ['keeps nothing of a login that a wrapper refuses', true, undefined, []],
    ])('%s', async (_title, isClosed, name, reported) => {
      const curfew = new Curfew(mechanism());
      const rememberMeIdentityStore = inMemoryRememberMeStore();
      const { app, browser } = await startSite(platform, { mechanisms: [curfew], rememberMeIdentityStore });
      const logins: unknown[] = [];
      app.nest
        .get(SecurityEvents)
        .events$.subscribe(
          (event) =>
            event.type === 'login' && logins.push([event.name, app.nest.get(SecurityContext).getCaller()?.name]),
        );

      curfew.isClosed = isClosed;
      await send(browser);
      expect(logins).toEqual(reported);
      curfew.isClosed = false;
      expect(await nameIn(browser)).toBe(name);
    });
  });
});
