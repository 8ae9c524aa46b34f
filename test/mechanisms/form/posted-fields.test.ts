import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import multipart from '@fastify/multipart';
import { Controller, Injectable, Post, Req } from '@nestjs/common';
import multer from 'multer';
import {
  AutoApplySession,
  formAuthentication,
  HttpAuthenticationMechanismWrapper,
  inMemoryRememberMeStore,
  LoginToContinue,
} from 'nestjs-jakarta-security';
import { browserPlatforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { ALEX, REZA, startSite, WRONG } from './setup.js';

const ACTION = '/j_security_check';
const AS_ALEX = `${ACTION}?${new URLSearchParams(ALEX).toString()}`;
const MIB = 1024 * 1024;

type Part = [name: string, value: string, filename?: string];

function formData(parts: Part[], headers = {}) {
  const body = parts.map(([name, value, filename]) => {
    const file = filename === undefined ? '' : `; filename="${filename}"`;
    return `--b\r\nContent-Disposition: form-data; name="${name}"${file}\r\n\r\n${value}\r\n`;
  });
  return {
    body: `${body.join('')}--b--\r\n`,
    headers: { 'content-type': 'multipart/form-data; boundary=b', connection: 'keep-alive', ...headers },
  };
}
const FIELDS: Part[] = Object.entries(REZA);
const CHUNKED = { 'transfer-encoding': 'chunked' };

describe.each(browserPlatforms)('the fields of a login on %s', (platform) => {
  let app: TestApplication;
  let browser: Browser;
  const who = async () => (await browser.get('/who')).text;
  beforeEach(() => void (browser = new Browser(app)));

  describe.each(['decorators', 'a constraint on /*'] as const)('under %s', (protection) => {
    beforeAll(async () => {
      const mechanisms = [formAuthentication({ rememberMe: {} })];
      const security = { mechanisms, rememberMeIdentityStore: inMemoryRememberMeStore(), throttle: false as const };
      app = await startSite(platform, { security }, protection);
    });

    it.each([
      ['a form', { form: REZA }],
      ['a form of unknown length', { form: REZA, headers: CHUNKED }],
      ['JSON', { body: REZA }],
      ['multipart', formData(FIELDS)],
      ['multipart of unknown length', formData(FIELDS, CHUNKED)],
      ['multipart of 1,000 parts', formData([...Array<Part>(998).fill(['x', '']), ...FIELDS])],
      ['multipart with a file', formData([['photo', 'x'.repeat(200_000), 'a.png'], ...FIELDS])],
    ])('takes %s, whatever the query says', async (_, options) => {
      expect((await browser.get(AS_ALEX, options)).text).toBe('home of reza');
    });

    it.each([
      ['a wrong password', { form: WRONG }],
      ['empty fields', { form: { j_username: '', j_password: '' } }],
      ['fields that are no text', { body: { j_username: null, j_password: null } }],
      ['a repeated field', formData([...FIELDS, ...FIELDS])],
      ['more than 1,000 parts', formData([...FIELDS, ...Array<Part>(999).fill(['x', ''])])],
      ['a body over the limit', formData([...FIELDS, ['photo', 'x'.repeat(MIB), 'a.png']])],
      ['one of unknown length', formData([...FIELDS, ['photo', 'x'.repeat(MIB), 'a.png']], CHUNKED)],
      ['a body that is cut short', { ...formData(FIELDS), body: formData(FIELDS).body.slice(0, -12) }],
      ['no boundary', formData(FIELDS, { 'content-type': 'multipart/form-data' })],
    ])('refuses %s, and does not turn to the query', async (_, options) => {
      expect((await browser.get(AS_ALEX, options)).text).toBe('error page');
    });

    it('does not take a file for a field', async () => {
      const options = formData([FIELDS[0]!, ['j_password', REZA.j_password, 'a.txt']]);
      expect((await browser.get(ACTION, options)).text).toBe('error page');
    });

    it.each([
      ['no body', { method: 'POST' }],
      ['an empty body of unknown length', { form: {}, headers: CHUNKED }],
      ['the password alone', { form: { j_password: ALEX.j_password } }],
    ])('takes from the query what is not posted, with %s', async (_, options) => {
      expect((await browser.get(AS_ALEX, options)).text).toBe('home of alex');
    });

    it.each([
      ['on', 'off', false],
      ['off', 'on', true],
    ])('with j_remember_me=%s in the query and %s in the form', async (query, j_remember_me, remembers) => {
      await browser.post(`${ACTION}?j_remember_me=${query}`, { ...REZA, j_remember_me });
      expect(browser.cookies.has('JREMEMBERMEID')).toBe(remembers);
    });

    it.each([
      ['navigate', {}, 200],
      ['same-origin', { 'upgrade-insecure-requests': '1' }, 200],
      ['same-origin', {}, 401],
      ['cors', {}, 401],
      ['no-cors', {}, 401],
    ])("answers a service worker's request of mode %s and %j with %i", async (mode, more, status) => {
      const headers = { 'sec-fetch-dest': 'empty', 'sec-fetch-mode': mode, ...more };
      expect((await browser.get('/servlet?a=1', { headers })).status).toBe(status);
      expect((await browser.post(ACTION, REZA)).url).toBe(status === 200 ? '/servlet?a=1' : '/');
    });
  });

  it('takes them where a mechanism has replaced the request, whose getParameter() reads the query first', async () => {
    const seen: unknown[] = [];
    class LowerCaseNames extends HttpAuthenticationMechanismWrapper {
      override validateRequest(request, response, context) {
        const { method, path } = request;
        if (method === 'POST') seen.push(request.getParameter('j_username'));
        const own = { method, path, getParameter: (name) => request.getParameter(name)?.toLowerCase() };
        return super.validateRequest(own as never, response, context.withRequest(own));
      }
    }
    const mechanisms = [new LowerCaseNames(formAuthentication())];
    browser.app = await startSite(platform, { security: { mechanisms } });
    expect((await browser.post(AS_ALEX, REZA)).text).toBe('home of reza');
    expect((await browser.post(ACTION, { ...ALEX, j_username: 'ALEX' })).text).toBe('home of alex');
    expect(seen).toEqual(['alex', 'ALEX']);
  });

  it("shows a multipart form to an application's mechanism, and leaves it whole for the parser", async () => {
    @Injectable()
    @AutoApplySession()
    @LoginToContinue()
    class Cards {
      validateRequest(request, _response, context) {
        const card = request.getParameter('card');
        return card === undefined ? context.doNothing() : context.notifyContainerAboutLogin(card, []);
      }
    }
    @Controller()
    class Uploads {
      @Post('upload') async upload(@Req() request) {
        const bytes = platform === 'express' ? request.files[0].buffer : await (await request.file()).toBuffer();
        return `${request.user?.name} sent ${bytes.length}`;
      }
    }
    const main = (nest) => platform === 'express' || nest.register(multipart);
    const configure = (consumer) => platform === 'express' && consumer.apply(multer().any()).forRoutes('upload');
    const security = { mechanisms: [Cards] };
    browser.app = await startSite(platform, { security, controllers: [Uploads], main, configure });
    const parts: Part[] = [
      ['card', 'é7'],
      ['photo', 'x'.repeat(200_000), 'a.png'],
    ];
    expect((await browser.send('/upload', formData(parts))).text).toBe('é7 sent 200000');
    expect(await who()).toBe('é7');
  });

  it.each([
    ['other field names', { form: { username: 'reza', password: 'secret1' } }, /j_username and j_password/],
    ['a foreign origin', { form: REZA, headers: foreign('https://www.example') }, /www\.example.*trustedOrigins/],
    ['a hidden origin', { form: REZA, headers: foreign('null') }, /Origin: null.*Referrer-Policy/],
  ])('logs once what to do about a form with %s', async (_, options, advice) => {
    const site = (browser.app = await startSite(platform));
    await browser.post(ACTION, WRONG);
    expect(site.logs.join()).not.toMatch(advice);
    await browser.get(ACTION, options);
    await browser.get(ACTION, options);
    expect(await who()).toBe('nobody');
    expect(site.logs.filter((line) => advice.test(line))).toHaveLength(1);
    expect(site.logs.join()).not.toContain('secret1');
  });
});

function foreign(origin: string) {
  return { origin, 'sec-fetch-site': '' };
}
