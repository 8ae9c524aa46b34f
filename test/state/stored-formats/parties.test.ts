import { expect, it } from '@jest/globals';
import { CredentialValidationResult } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { SiteController } from '../../mechanisms/openid/site.js';
import { OwnStore } from '../remember-me/setup.js';
import { startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const stored = fixture('remember-me-party-v1.json');
const { issuer } = stored;
// All that discovery would say, so that the issuer is never asked.
const providerMetadata = {
  issuer,
  authorizationEndpoint: `${issuer}/authorize`,
  tokenEndpoint: `${issuer}/token`,
  jwksURI: `${issuer}/jwks`,
};

describeEachStore('what version 1 stored for one of several OpenID clients', ({ platform, restore, rememberMe }) => {
  it.each(['series', 'session', 'ledger'])('opens a %s for that client alone', async (kind) => {
    const { cookies, record } = stored[kind];
    const own = new OwnStore();
    own.tokens.set(cookies.JREMEMBERMEID, CredentialValidationResult.valid({ caller: 'reza' }));
    let clientId = 'another';
    const options = { providerMetadata, clientId: () => clientId, clientSecret: 'secret', rememberMe: {} };
    const app = await startApplication(platform, {
      controllers: [SiteController],
      security: {
        mechanisms: [openIdAuthentication(options)],
        session: await restore(record),
        rememberMeIdentityStore: kind === 'ledger' ? own : rememberMe(),
        secrets: ['a secret for this test, of some length'],
      },
    });
    const browser = new Browser(app);
    for (const [name, value] of Object.entries<string>(cookies)) browser.cookies.set(name, value);
    expect((await browser.get('/public')).json).toEqual({});
    clientId = stored.clientId;
    expect((await browser.get('/public')).json).toEqual({ name: 'reza' });
  });
});
