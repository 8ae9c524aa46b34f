import { describe, expect, it } from '@jest/globals';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { describeWithGlewlwyd } from '../../support/glewlwyd.js';
import { Visitor } from '../../support/oidc-provider-visitor.js';
import { PagesController } from './real-application.js';

describeWithGlewlwyd('a login', (glewlwyd) => {
  describe.each(platforms)('from %s', (platform) => {
    async function logIn(name: string, clientSecret: string) {
      const clientId = `client-${name}`;
      const mechanism = openIdAuthentication({ providerURI: glewlwyd.issuer, clientId, clientSecret });
      const app = await startApplication(platform, {
        security: { mechanisms: [mechanism] },
        controllers: [PagesController],
      });
      await glewlwyd.addClient(clientId, 'right-secret', `${app.url}/Callback`);
      const visitor = new Visitor();
      await glewlwyd.signUp(visitor.at(glewlwyd.url), name, clientId);
      const { headers } = await visitor.at(app.url).send('/me');
      // Glewlwyd's login page adds this parameter when it is done.
      const landing = await visitor.go(`${headers.location}&g_continue`);
      return { app, landing, open: (path: string) => visitor.go(app.url + path) };
    }

    it('gives the name and the UserInfo claims', async () => {
      const name = `ada-${platform}`;
      const { app, landing, open } = await logIn(name, 'right-secret');
      expect({ ...landing, logs: app.logs }).toMatchObject({ status: 200 });
      expect((await open('/me')).json).toMatchObject({ name, source: glewlwyd.issuer });
      expect((await open('/claims')).json).toMatchObject({ email: `${name}@example.test` });
    });

    it('admits nobody with a wrong client secret', async () => {
      const { app, landing, open } = await logIn(`bob-${platform}`, 'wrong-secret');
      expect(landing.url).toContain(`${app.url}/Callback?`);
      expect(landing.status).toBeGreaterThanOrEqual(401);
      expect((await open('/public')).json.name).toBeNull();
    });
  });
});
