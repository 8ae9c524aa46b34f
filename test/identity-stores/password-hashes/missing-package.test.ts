import { expect, it, jest } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { basicAuthentication, RolesAllowed } from 'nestjs-jakarta-security';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { databaseIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { basic, platforms, startApplication } from '../../support/application.js';
import { CHEAP, createCallerTables, insert, QUERIES } from '../../support/caller-tables.js';
import { describeDatabase } from '../../support/databases.js';

const hashes = {
  '@node-rs/bcrypt': '$2a$10$dXJ3SW6G7P50lGmMkkmwe.20cQQubK3.HZWzG3YB1tlRy.fqvM/BG',
  '@node-rs/argon2': `$argon2id$v=19$m=256,t=2,p=1$${'A'.repeat(22)}$${'A'.repeat(43)}`,
};
for (const name of Object.keys(hashes)) {
  jest.unstable_mockModule(name, () => {
    throw Object.assign(new Error('Cannot find package'), { code: 'ERR_MODULE_NOT_FOUND' });
  });
}

@Controller()
class PrivateController {
  @Get() @RolesAllowed('foo') read() {}
}

describeDatabase('sqljs', 'a missing hashing package', (database) => {
  it.each(platforms.flatMap((platform) => Object.entries(hashes).map((entry) => [platform, ...entry] as const)))(
    'gives 503 on %s, and the log names %s',
    async (platform, name, stored) => {
      const dataSourceLookup = await createCallerTables(await database.connect());
      await insert(dataSourceLookup, 'caller', 'older', stored);
      const hashing = { hashAlgorithm: migratingPasswordHash(), hashAlgorithmParameters: CHEAP };
      const identityStores = [databaseIdentityStore({ ...QUERIES, ...hashing, dataSourceLookup })];
      const app = await startApplication(platform, {
        security: { mechanisms: [basicAuthentication({ realmName: 'shop' })], identityStores },
        controllers: [PrivateController],
      });
      expect((await app.request('/', { headers: basic('older', 'password') })).status).toBe(503);
      expect(app.logs.join('\n')).toContain(`npm install ${name}`);
      expect((await app.request('/', { headers: basic('reza', 'secret1') })).status).toBe(200);
    },
  );
});
