import { expect, it } from '@jest/globals';
import { tokenAuthentication } from 'nestjs-jakarta-security';
import { INVALID_GRANT, startApi } from '../../mechanisms/token/setup.js';
import { Step } from '../../pipeline/gate/setup.js';
import { fixture } from '../../support/fixtures.js';
import { newKeyPair } from '../../support/key-pair.js';
import { describeEachStore } from './setup.js';

const { opaque, jwt, ticket } = fixture('token-pair-v1.json');

describeEachStore('a token pair of version 1', ({ platform, restore }) => {
  it('admits its access token, repeats its last answer, refreshes, and ends for an older token', async () => {
    const api = await startApi(platform, { session: await restore(opaque.record) });
    const { older, used, current } = opaque;
    expect((await api.me(current.access_token)).json).toEqual({ name: 'ada', roles: ['staff'], mechanism: 'token' });
    expect(await api.registry.list({ name: 'ada' })).toContainEqual(
      expect.objectContaining({ expiresAt: opaque.record.expiresAt }),
    );
    expect((await api.refresh(used)).json).toEqual({ ...current, expires_in: expect.any(Number) });
    const next = (await api.refresh(current)).json;
    expect(await api.statusOf(next)).toBe(200);
    expect(await api.refresh(older)).toMatchObject(INVALID_GRANT);
    expect(await api.statusOf(next)).toBe(401);
  });

  it('admits its JWT, and finishes a login that waits under a ticket', async () => {
    const privateKey = [newKeyPair('ec').privateKey, jwt.publicKey];
    const api = await startApi(platform, {
      baseURL: 'https://id.example.com',
      mechanisms: [tokenAuthentication({ jwt: { privateKey, audience: 'orders' } })],
      features: [new Step('terms')],
      session: await restore(jwt.record, ticket.record),
    });
    const resumed = await api.request('/auth/terms', { body: { ticket: ticket.ticket } });
    expect([await api.statusOf(jwt.pair), await api.statusOf(resumed.json)]).toEqual([200, 200]);
  });
});
