import { beforeAll, describe, expect, it } from '@jest/globals';
import { customFormAuthentication, formAuthentication } from 'nestjs-jakarta-security';
import { browserPlatforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { BARE, type Protection, protections, REZA, startSite, WRONG } from './setup.js';

const TARGET = '/servlet?a=1&b=%2F+x';
const forms = [
  {
    form: 'FORM with a forward',
    mechanism: () => formAuthentication(),
    shownAt: TARGET,
    action: '/j_security_check',
    failure: 'error page',
  },
  {
    form: 'FORM with a redirect',
    mechanism: () =>
      formAuthentication({
        loginToContinue: { loginPage: () => '/other-login', useForwardToLogin: async () => false },
      }),
    shownAt: '/other-login',
    action: '/j_security_check',
    failure: 'error page',
  },
  {
    form: 'custom FORM',
    mechanism: () => customFormAuthentication({ loginToContinue: { errorPage: '' } }),
    shownAt: TARGET,
    action: '/login',
    failure: 'login page: SEND_FAILURE',
  },
];

describe.each(browserPlatforms)('on %s', (platform) => {
  describe.each(Object.keys(protections) as Protection[])('under %s', (protection) => {
    describe.each(forms)('$form', ({ mechanism, shownAt, action, failure }) => {
      let app: TestApplication;
      beforeAll(async () => {
        app = await startSite(platform, { security: { mechanisms: [mechanism()] } }, protection);
      });

      it.each([
        ['a browser', {}],
        ['a bare client', BARE],
      ])('takes %s through login, reload and logout', async (_, headers) => {
        const browser = new Browser(app);
        expect(await browser.get(TARGET, { headers })).toMatchObject({ status: 200, text: 'login page', url: shownAt });
        expect(await browser.post(action, REZA, { headers })).toMatchObject({ text: 'GET for reza', url: TARGET });
        expect((await browser.get('/servlet', { headers })).text).toBe('GET for reza');
        expect((await browser.post('/logout', {}, { headers })).text).toBe('goodbye nobody');
        expect((await browser.get('/servlet', { headers })).text).toBe('login page');
      });

      it.each([
        ['name', { ...REZA, j_username: 'romo' }],
        ['password', WRONG],
        ['form', { x: '' }],
      ])('refuses a wrong %s', async (_, fields) => {
        const browser = new Browser(app);
        await browser.get(TARGET);
        expect((await browser.post(action, fields)).text).toBe(failure);
        expect((await browser.get('/servlet')).text).toBe('login page');
      });

      it('reaches the first URL at the second try', async () => {
        const browser = new Browser(app);
        await browser.get(TARGET);
        await browser.post(action, WRONG);
        await browser.get(shownAt === TARGET ? '/login' : shownAt);
        expect(await browser.post(action, REZA)).toMatchObject({ text: 'GET for reza', url: TARGET });
      });

      it('goes to the default page when nothing was saved', async () => {
        expect(await new Browser(app).post(action, REZA)).toMatchObject({ text: 'home of reza', url: '/' });
      });

      it('shows the login page for a POST, and replays it', async () => {
        const browser = new Browser(app);
        expect(await browser.post(TARGET, { a: 'b' })).toMatchObject({ status: 200, text: 'login page' });
        expect((await browser.post(action, REZA)).text).toBe('POST for reza');
        expect((await browser.get(TARGET)).text).toBe('GET for reza');
      });
    });
  });
});
