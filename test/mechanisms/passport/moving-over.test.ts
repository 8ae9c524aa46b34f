import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import bcrypt from '@node-rs/bcrypt';
import { DataSource } from 'typeorm';
import { platforms, startApplication } from '../../support/application.js';
import { applicationAfter } from './moving-application.js';

describe.each(platforms)('a Passport application on %s', (platform) => {
  describe.each([0, 1, 2, 3, 4, 5])("after %i of the manual's steps", (step) => {
    let app;
    const sql = (query, values?) => app.nest.get(DataSource).query(query, values);
    const login = (username, password = `${username}-password`) =>
      app.request('/login', { body: { username, password } });
    const as = async (username) => ({ headers: { authorization: `Bearer ${(await login(username)).json.token}` } });

    beforeAll(async () => {
      app = await startApplication(platform, { imports: [applicationAfter(step)] });
      await sql('create table users (username text primary key, password text, role text)');
      for (const [name, role] of Object.entries({ ann: 'admin', bob: 'staff' }))
        await sql('insert into users values (?, ?, ?)', [name, await bcrypt.hash(`${name}-password`, 4), role]);
    });
    afterAll(() => app.close());

    it('logs in with the right password only', async () => {
      expect(await login('ann')).toMatchObject({ status: 201, json: { token: expect.any(String) } });
      for (const reply of [await login('ann', 'wrong'), await login('ann', ''), await login('nobody')])
        expect(reply.status).toBe(401);
    });

    it('shows the profile for a good token only', async () => {
      expect((await app.request('/profile', await as('bob'))).json).toEqual({ username: 'bob', roles: ['staff'] });
      expect((await app.request('/profile')).json).toEqual({ statusCode: 401, message: 'Unauthorized' });
      expect((await app.request('/profile', { headers: { authorization: 'Bearer a.b.c' } })).status).toBe(401);
    });

    it('keeps the admin page to admins, and the health check open', async () => {
      expect((await app.request('/admin', await as('ann'))).status).toBe(200);
      expect((await app.request('/admin', await as('bob'))).status).toBe(403);
      expect((await app.request('/admin')).status).toBe(401);
      expect((await app.request('/health')).status).toBe(200);
    });

    it('rewrites a bcrypt hash only after the last step', async () => {
      const isBcrypt = async () =>
        (await sql("select password from users where username = 'ann'"))[0].password.startsWith('$2');
      await login('ann');
      for (let tries = 0; step === 5 && tries < 200 && (await isBcrypt()); tries++)
        await new Promise((resolve) => setTimeout(resolve, 50));
      expect(await isBcrypt()).toBe(step < 5);
      expect((await login('ann')).status).toBe(201);
    });
  });
});
