import { beforeAll, describe, expect, it } from '@jest/globals';
import { basicAuthentication } from 'nestjs-jakarta-security';
import { basic } from '../../support/application.js';
import { type GraphQlApplication, outcome, servers, startGraphQl } from './setup.js';

describe.each(servers)('faults over GraphQL with $name on $platform', (server) => {
  let app: GraphQlApplication;
  beforeAll(async () => void (app = await startGraphQl(server)));

  it.each([
    ['outage', 'SERVICE_UNAVAILABLE'],
    ['bug', 'SERVICE_UNAVAILABLE'],
  ])('shows only a code for a store’s %s', async (name, code) => {
    const reply = await app.post('{ open me }', basic(name, 'pw'));
    expect(reply.text).not.toContain('db.internal');
    expect(outcome(reply.json)).toEqual({ open: 'open', me: code });
  });

  it('shows only a code for an outage during authenticate()', async () => {
    const reply = await app.post('mutation { login(name: "outage", password: "pw") }');
    expect(reply.text).not.toContain('db.internal');
    expect(outcome(reply.json)).toEqual({ login: 'SERVICE_UNAVAILABLE' });
  });

  it('logs a mechanism’s own error, and shows only a code', async () => {
    const broken = { validateRequest: () => Promise.reject(new Error('sso.internal is confused')) };
    const { post, logs } = await startGraphQl(server, { mechanisms: [broken, basicAuthentication()] });
    const reply = await post('{ open me }');
    expect(reply.text).not.toContain('sso.internal');
    expect(outcome(reply.json)).toEqual({ open: 'open', me: 'INTERNAL_SERVER_ERROR' });
    expect(logs.join()).toContain('sso.internal is confused');
  });

  it('passes on a mechanism’s 429', async () => {
    const limiting = {
      validateRequest(_request, response) {
        response.setStatus(429);
        return 'SEND_FAILURE';
      },
    };
    const { ask } = await startGraphQl(server, { mechanisms: [limiting, basicAuthentication()] });
    expect(await ask('{ open me }')).toEqual({ open: 'open', me: 'TOO_MANY_REQUESTS' });
  });
});
