import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { Pbkdf2PasswordHash } from 'nestjs-jakarta-security';
import type { DataSource } from 'typeorm';
import { describeDatabase } from '../support/databases.js';
import { type ServerProcess, startServerProcess } from '../support/server-process.js';
import type { Consumer } from './consumer.js';

const ADA = { username: 'ada@example.com', password: 'secret' };
const ORDERS = { status: 200, json: { customerId: '7', orders: [] } };

async function call({ url }: ServerProcess, path: string, headers: Record<string, string> = {}, body?: object) {
  const post = body && { method: 'POST', body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
  const response = await fetch(url + path, post ?? { headers });
  const cookies = response.headers.getSetCookie().map((cookie) => cookie.split(';')[0]);
  return { status: response.status, json: JSON.parse((await response.text()) || '{}'), cookie: cookies.join('; ') };
}

/** The examples of docs/json-api.md, in a consumer that has compiled them. */
export function describeJsonApi(consumer: () => Promise<Consumer>): void {
  describeDatabase('postgres', 'the page on a JSON API, with Drizzle', (database) => {
    const servers: ServerProcess[] = [];
    let tables: DataSource;

    async function start(STEP: string) {
      const { folder, node } = await consumer();
      const env = { STEP, DATABASE_URL: (database.options as { url: string }).url, SECRET: 's'.repeat(32) };
      servers.push(await startServerProcess(join(folder, 'dist/json-api/main.js'), env, node));
      return servers.at(-1)!;
    }

    beforeAll(async () => {
      tables = await database.connect();
      await tables.query('create table users (id serial, email text, hash text, roles text[], disabled boolean)');
      const hash = await new Pbkdf2PasswordHash().generate(ADA.password);
      await tables.query("insert into users values (7, $1, $2, '{customer}', false)", [ADA.username, hash]);
    });

    afterAll(() => Promise.all(servers.map((server) => server.stop())));

    it('logs a user in with their id and roles, and nobody else', async () => {
      const server = await start('1');
      const { json, cookie } = await call(server, '/auth/login', {}, ADA);
      expect(json).toEqual({ caller: { name: ADA.username, roles: ['customer'] } });
      expect(await call(server, '/orders', { cookie })).toMatchObject(ORDERS);
      expect(await call(server, '/orders')).toMatchObject({ status: 401 });
      for (const wrong of [{ password: 'wrong' }, { username: 'ada\0' }])
        expect(await call(server, '/auth/login', {}, { ...ADA, ...wrong })).toMatchObject({ status: 401 });
    });

    it('keeps a session, a token and a key for another node, until the user is disabled', async () => {
      const [first, second] = [await start('2'), await start('2')];
      const pair = await call(first, '/auth/token', {}, { grant_type: 'password', ...ADA });
      const logins: Record<string, string>[] = [
        { cookie: (await call(first, '/auth/login', {}, ADA)).cookie },
        { authorization: `Bearer ${pair.json.access_token}` },
        { 'x-api-key': (await call(first, `/desk/${ADA.username}/key`, {}, {})).json.key },
      ];
      for (const headers of logins) expect(await call(second, '/orders', headers)).toMatchObject(ORDERS);

      await tables.query('update users set disabled = true');
      await call(first, `/desk/${ADA.username}/changed`, {}, {});
      for (const headers of logins) expect(await call(second, '/orders', headers)).toMatchObject({ status: 401 });
    });
  });
}
