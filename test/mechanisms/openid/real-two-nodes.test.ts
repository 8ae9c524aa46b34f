import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { passTime } from '../../support/clock.js';
import { startNode, type TestNode } from '../../support/nodes.js';
import { Visitor } from '../../support/oidc-provider-visitor.js';
import { type OidcProvider, startOidcProvider } from '../../support/oidc-provider.js';
import { describeRedis } from '../../support/redis.js';

const script = new URL('./real-node.js', import.meta.url);
const FROM_SCRIPT = { headers: { accept: 'application/json', 'sec-fetch-dest': 'empty', 'sec-fetch-mode': 'cors' } };

describeRedis('two processes behind oidc-provider', ({ url, keyPrefix }) => {
  describe('one on Express and one on Fastify', () => {
    let provider: OidcProvider;
    let a: TestNode;
    let b: TestNode;
    const me = (visitor: Visitor, node: TestNode) => visitor.at(a.url).clone(node).send('/me', FROM_SCRIPT);

    beforeAll(async () => {
      provider = await startOidcProvider();
      const start = (platform: string) =>
        startNode(script, { platform, redis: { url, keyPrefix }, options: provider.options });
      [a, b] = await Promise.all([start('express'), start('fastify')]);
      provider.register(a.url, { backchannel_logout_uri: `${b.url}/back-channel` });
    }, 120_000);
    afterAll(() => Promise.all([a?.stop(), b?.stop()]));

    it('end a session on one when the logout token goes to the other', async () => {
      const [leaving, staying] = [new Visitor(), new Visitor()];
      await leaving.logIn(`${a.url}/me`, 'bob');
      await staying.logIn(`${a.url}/me`, 'cy');
      for (const node of [a, b]) expect((await me(leaving, node)).json.name).toBe('bob');

      await leaving.confirmLogout(await leaving.go(`${provider.issuer}/session/end`));
      expect(provider.backChannelStatuses).toEqual([200]);
      for (const node of [a, b]) {
        expect((await me(leaving, node)).status).toBe(401);
        expect((await me(staying, node)).json.name).toBe('cy');
      }
    });

    // Last, because the nodes' clocks stay ahead.
    it('refresh once for 50 parallel requests, which all succeed with the new token', async () => {
      const visitor = new Visitor();
      await visitor.logIn(`${a.url}/me`, 'ada');
      let { accessToken } = (await me(visitor, b)).json;

      for (const round of [1, 2, 3]) {
        provider.groups.ada = [`round ${round}`];
        passTime(601_000);
        await Promise.all([a, b].map((node) => node.request('/pass-ten-minutes')));
        const replies = await Promise.all(Array.from({ length: 50 }, (_, index) => me(visitor, index % 2 ? a : b)));

        expect(replies.map(({ status }) => status)).toEqual(Array(50).fill(200));
        expect(provider.refreshes().map(({ granted }) => granted)).toEqual(Array(round).fill(true));
        expect(replies[0]!.json.accessToken).not.toBe(accessToken);
        ({ accessToken } = replies[0]!.json);
        for (const { json } of replies) expect(json).toEqual({ name: 'ada', groups: [`round ${round}`], accessToken });
      }
    });
  });
});
