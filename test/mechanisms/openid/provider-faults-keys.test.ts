import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { RolesAllowed } from 'nestjs-jakarta-security';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider, newKey } from '../../support/fake-provider.js';

const MINUTE = 60_000;
const spareKeys = Array.from({ length: 5 }, () => newKey());

@Controller()
class Api {
  @Get()
  @RolesAllowed('foo')
  get() {
    return 'private';
  }
}

describe.each(platforms)("a provider's signing keys on %s", (platform) => {
  async function start() {
    const provider = await FakeProvider.start();
    const app = await startApplication(platform, {
      controllers: [Api],
      security: { mechanisms: [bearerAuthentication({ issuer: provider.issuer, audience: 'api' })] },
    });
    const status = async (signing = {}, claims = {}) => {
      const token = await provider.sign(provider.claims({ aud: 'api', ...claims }), signing);
      return (await app.request('/', { headers: { authorization: `Bearer ${token}` } })).status;
    };
    return { provider, status, fetches: () => provider.received('jwks').length };
  }

  it('are followed through rotations that come back to back', async () => {
    const { provider, status, fetches } = await start();
    expect([await status(), await status(), fetches()]).toEqual([200, 200, 1]);
    for (const key of spareKeys) {
      provider.rotateKey({ key });
      expect(await status()).toBe(200);
    }
  });

  it('are fetched a few times only for a run of unknown key ids', async () => {
    const { provider, status, fetches } = await start();
    await status();
    for (let index = 0; index < 20; index++) expect(await status({ header: { kid: `unknown-${index}` } })).toBe(401);
    expect(fetches()).toBeLessThanOrEqual(5);
    provider.rotateKey({ key: spareKeys[0] });
    passTime(5000);
    expect(await status()).toBe(200);
  });

  it("are not fetched for another issuer's token", async () => {
    const { status, fetches } = await start();
    expect([await status({}, { iss: 'https://other.test' }), fetches()]).toEqual([401, 0]);
  });

  it('need neither use nor kid, and a broken one is passed over', async () => {
    const { provider, status } = await start();
    provider.keys.unshift(spareKeys[0]!);
    provider.script.jwks = ({ keys }) => ({
      keys: [null, { kty: 'RSA' }, ...keys.map(({ kty, n, e }) => ({ kty, n, e }))],
    });
    expect(await status({ key: provider.keys[1], header: { kid: undefined } })).toBe(200);
    expect(await status({ key: provider.keys[1] })).toBe(200);
    expect(await status({ key: spareKeys[1], header: { kid: undefined } })).toBe(401);
    provider.rotateKey({ key: spareKeys[1] });
    expect(await status({ header: { kid: undefined } })).toBe(200);
  });

  it('stop working ten minutes after they are withdrawn', async () => {
    const { provider, status } = await start();
    const [key] = provider.keys;
    await status();
    provider.rotateKey({ key: spareKeys[0] });
    passTime(9 * MINUTE);
    expect(await status({ key })).toBe(200);
    passTime(MINUTE);
    expect(await status({ key })).toBe(401);
  });

  it('serve for six hours while the provider is down', async () => {
    const { provider, status } = await start();
    await status();
    provider.script.faults = { all: 'down' };
    passTime(359 * MINUTE);
    expect(await status()).toBe(200);
    passTime(MINUTE);
    expect(await status()).toBe(503);
  });

  it('give 503, not 401, for a new key that cannot be fetched', async () => {
    const { provider, status } = await start();
    await status();
    provider.script.faults = { jwks: 'error' };
    for (let index = 0; index < 6; index++) expect(await status({ key: spareKeys[0] })).toBe(503);
    expect(await status()).toBe(200);
  });
});
