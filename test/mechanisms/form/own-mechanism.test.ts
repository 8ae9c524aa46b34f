import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { AutoApplySession, LoginToContinue } from 'nestjs-jakarta-security';
import { browserPlatforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { startSite } from './setup.js';

@Injectable()
@LoginToContinue({ loginPage: async () => '/other-login', errorPage: () => '/login-error' })
class CodeMechanism {
  validateRequest(request, _response, context) {
    const code = request.getParameter('code');
    if (code === undefined) return context.doNothing();
    return code === 'right' ? context.notifyContainerAboutLogin('reza', ['foo']) : context.responseUnauthorized();
  }
}

@Injectable()
@AutoApplySession()
class SessionCodeMechanism extends CodeMechanism {}

describe.each(browserPlatforms)("@LoginToContinue on an application's mechanism on %s", (platform) => {
  describe.each(['decorators', 'constraints', 'a constraint on /*'] as const)('under %s', (protection) => {
    it.each([
      ['alone', CodeMechanism, 'login page'],
      ['inherited, with @AutoApplySession', SessionCodeMechanism, 'GET for reza'],
    ])('continues %s', async (_, mechanism, afterwards) => {
      const app = await startSite(platform, { security: { mechanisms: [mechanism] } }, protection);
      for (const action of ['/other-login', '/j_security_check', '/anywhere', '/servlet']) {
        for (const method of ['GET', 'POST']) {
          const browser = new Browser(app);
          expect((await browser.get('/servlet?a=1', method === 'POST' ? { form: { a: 'b' } } : {})).text).toBe(
            'login page',
          );
          expect([action, (await browser.post(action, { code: 'wrong' })).text]).toEqual([action, 'error page']);
          const { text, url } = await browser.post(action, { code: 'right' });
          expect([action, text, url]).toEqual([action, `${method} for reza`, '/servlet?a=1']);
          expect((await browser.get('/servlet?a=1')).text).toBe(afterwards);
        }
      }
    });
  });
});
