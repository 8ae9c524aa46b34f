import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  basicAuthentication,
  CredentialValidationResult,
  formAuthentication,
  RolesAllowed,
} from 'nestjs-jakarta-security';
import { MemorySessionStore } from '../../lib/state/memory/memory-session-store.js';
import { basic, platforms, startApplication } from '../support/application.js';

@Controller()
class Pages {
  @Get() @RolesAllowed('g0') home() {}
}

const groups = (count: number, prefix = 'g') => Array.from({ length: count }, (_, index) => prefix + index);
// The name says how many groups the caller has.
const counting = {
  validate: ({ caller }) => CredentialValidationResult.valid({ caller, groups: groups(Number(caller)) }),
};

describe.each(platforms)('limits on %s', (platform) => {
  it.each([
    ['one store', 0],
    ['two stores together', 6000],
  ])('admits 10,000 groups from %s, and refuses one more', async (_, more) => {
    const second = { validationTypes: () => ['PROVIDE_GROUPS'], getCallerGroups: () => groups(more, 'h') };
    const app = await startApplication(platform, {
      controllers: [Pages],
      security: { mechanisms: [basicAuthentication()], identityStores: [counting, second] },
    });
    const status = async (count) => (await app.request('/', { headers: basic(String(count - more), 'x') })).status;
    expect([await status(10_000), await status(10_001)]).toEqual([200, 503]);
    expect(app.logs.join()).toContain('10001 groups');
  });

  it('keeps 64 MiB of saved bodies in a store that has no bound itself, and drops the oldest', async () => {
    const saved: string[] = [];
    const kept = new Set<string>();
    class BoundlessStore extends MemorySessionStore {
      override create(record) {
        if (record.kind !== 'request') return super.create(record);
        saved.push(record.key);
        kept.add(record.key);
        return true;
      }
      override delete(key) {
        return kept.delete(key) || super.delete(key);
      }
    }
    const app = await startApplication(platform, {
      security: {
        mechanisms: [formAuthentication({ loginToContinue: { loginPage: '/login', useForwardToLogin: false } })],
        identityStores: [counting],
        constraints: [{ urlPatterns: ['/orders'], rolesAllowed: ['g0'] }],
        session: { store: new BoundlessStore() },
      },
    });
    const post = { body: 'x'.repeat(1_000_000), headers: { accept: 'text/html', 'content-type': 'text/plain' } };
    for (let count = 0; count < 50; count++) await app.request('/orders', post);
    expect(kept.size).toBe(50);
    await app.request('/orders', post);
    expect([...kept]).toEqual(saved.slice(1));
  });
});
