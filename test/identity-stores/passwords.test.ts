import { describe, expect, it } from '@jest/globals';
import { entityIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { EntitySchema } from 'typeorm';
import { loggedIn, nameIn, startSite } from '../state/sessions/setup.js';
import { platforms } from '../support/application.js';
import { CHEAP, hashOf } from '../support/caller-tables.js';
import { describeDatabase } from '../support/databases.js';

const entity = new EntitySchema<{ name: string; hash: string }>({
  name: 'account',
  columns: { name: { type: 'varchar', primary: true }, hash: { type: 'varchar' } },
});

describeDatabase('sqljs', 'a password, from the form to its hash', (database) => {
  describe.each(platforms)('on %s', (platform) => {
    /** Gives a function that tells whether a password logs in to an account that has this one. */
    async function accountWith(password: string) {
      const dataSourceLookup = await database.connect({ entities: [entity], synchronize: true });
      await dataSourceLookup.manager.save(entity, { name: 'reza', hash: await hashOf(password) });
      const options = { entity, nameColumn: 'name', passwordColumn: 'hash', hashAlgorithmParameters: CHEAP };
      const { app } = await startSite(platform, {
        identityStores: [entityIdentityStore({ ...options, dataSourceLookup })],
      });
      return async (typed: string) => (await nameIn(await loggedIn(app, ['reza', typed]))) === 'reza';
    }

    it('takes any characters', async () => {
      const password = ` \t<>&=+%20"'\\:;пароль密码🔑 `;
      const admits = await accountWith(password);
      expect([await admits(password), await admits(password.trim())]).toEqual([true, false]);
    });

    it('is checked whole and in its case', async () => {
      const password = 'Long'.repeat(32);
      const admits = await accountWith(password);
      expect(await admits(password)).toBe(true);
      for (const near of [password.slice(0, 72), `${password.slice(0, -1)}x`, `${password}x`, password.toLowerCase()])
        expect(await admits(near)).toBe(false);
    });
  });
});
