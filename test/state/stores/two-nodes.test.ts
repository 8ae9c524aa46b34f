import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { securityEntities } from 'nestjs-jakarta-security/typeorm';
import { Browser } from '../../support/browser.js';
import { describeDatabase } from '../../support/databases.js';
import type { RequestOptions } from '../../support/http-client.js';
import { startNode, type TestNode } from '../../support/nodes.js';
import { describeRedis } from '../../support/redis.js';

const script = new URL('./node-application.js', import.meta.url);
const NAVIGATION = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };
const SCRIPT = { accept: 'application/json', 'sec-fetch-mode': 'cors', 'sec-fetch-dest': 'empty' };

/** One browser behind a load balancer: the same cookies go to every node. */
class Visitor {
  private readonly browser = new Browser({ url: '' });

  send(node: TestNode, target: string, options: RequestOptions = {}) {
    this.browser.app = node;
    return this.browser.send(target, { ...options, headers: { ...SCRIPT, ...options.headers } });
  }

  logIn(node: TestNode, name: string, more = {}) {
    const form = { j_username: name, j_password: 'secret', ...more };
    return this.send(node, '/j_security_check', { form, headers: NAVIGATION });
  }

  /** A copy that has only this cookie. */
  with(name: string) {
    const { cookies } = this.browser;
    expect(cookies.has(name)).toBe(true);
    const copy = new Visitor();
    copy.browser.cookies.set(name, cookies.get(name)!);
    return copy;
  }
}

function sharesLogins(prepare: () => object | Promise<object>) {
  describe('one on Express and one on Fastify', () => {
    let a: TestNode;
    let b: TestNode;
    const status = async (visitor: Visitor, node: TestNode) => (await visitor.send(node, '/me')).status;

    beforeAll(async () => {
      const settings = await prepare();
      const start = (platform: string) => startNode(script, { ...settings, platform });
      [a, b] = await Promise.all([start('express'), start('fastify')]);
    }, 120_000);
    afterAll(() => Promise.all([a?.stop(), b?.stop()]));

    it('pass a login back and forth', async () => {
      const visitor = new Visitor();
      expect((await visitor.send(a, '/me?tab=1', { headers: NAVIGATION })).headers.location).toMatch(/\/login$/);
      expect((await visitor.logIn(b, 'ada')).headers.location).toMatch(/\/me\?tab=1$/);
      for (const node of [a, b, a, b]) {
        const reply = await visitor.send(node, '/me?tab=1', { headers: NAVIGATION });
        expect(reply.json).toEqual({ name: 'ada', remembered: false, sessions: 1 });
      }
    });

    it("see each other's logout at the next request", async () => {
      const visitor = new Visitor();
      await visitor.logIn(a, 'bob', { j_remember_me: 'on' });
      const [session, token] = [visitor.with('sid'), visitor.with('remember')];
      expect(await status(session, a)).toBe(200);
      expect((await visitor.send(b, '/logout', { method: 'POST' })).status).toBe(200);
      expect([await status(session, a), await status(token, a)]).toEqual([401, 401]);
    });

    it("see each other's revokeAll at the next request, which spares other callers", async () => {
      const [laptop, phone, bystander] = [new Visitor(), new Visitor(), new Visitor()];
      await laptop.logIn(a, 'cy', { j_remember_me: 'on' });
      await phone.logIn(b, 'cy');
      await bystander.logIn(a, 'di');
      expect((await laptop.send(a, '/me')).json.sessions).toBe(2);
      const token = laptop.with('remember');
      expect((await phone.send(b, '/revoke-all', { method: 'POST' })).status).toBe(200);
      const statuses = await Promise.all([laptop, token, phone, bystander].map((visitor) => status(visitor, a)));
      expect(statuses).toEqual([401, 401, 401, 200]);
    });

    it('remember a caller, also when 20 requests carry one token to both', async () => {
      let visitor = new Visitor();
      await visitor.logIn(a, 'ed', { j_remember_me: 'on' });
      for (const node of [b, a]) {
        visitor = visitor.with('remember');
        expect((await visitor.send(node, '/me')).json).toMatchObject({ name: 'ed', remembered: true });
      }
      visitor = visitor.with('remember');
      const statuses = await Promise.all(Array.from({ length: 20 }, (_, index) => status(visitor, index % 2 ? a : b)));
      expect(statuses).toEqual(Array(20).fill(200));
      expect(await status(visitor.with('remember'), b)).toBe(200);
    });
  });
}

describeRedis('two processes', ({ url, keyPrefix }) => sharesLogins(() => ({ redis: { url, keyPrefix } })));

describeDatabase('postgres', 'two processes', (database) => {
  sharesLogins(async () => {
    await database.connect({ entities: securityEntities, synchronize: true });
    return { database: database.options };
  });
});
