import { afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { execFile } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { buildSample } from '../support/built-processes.js';
import { send } from '../support/http-client.js';
import { type ServerProcess, startServerProcess } from '../support/server-process.js';

const SLOW = 180_000;
const ann = { 'x-name': 'ann' };
let folder: string;
let server: ServerProcess | undefined;

async function bundle(bundler: string, application: string) {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'bundle-')));
  const script = fileURLToPath(new URL('bundled/build.js', import.meta.url));
  await promisify(execFile)(process.execPath, [script, bundler, application, folder]);
  server = await startServerProcess(join(folder, 'main.cjs'));
  return server.url;
}

describe('a bundled application with no optional peer', () => {
  beforeAll(buildSample, SLOW);
  afterEach(async () => {
    await server?.stop();
    rmSync(folder, { recursive: true });
  });

  it.each(['webpack', 'esbuild --minify'])(
    'builds with %s, and protects its routes',
    async (bundler) => {
      const url = await bundle(bundler, 'http');
      const replies = [
        await send(url, '/open'),
        await send(url, '/closed'),
        await send(url, '/closed', { headers: ann }),
      ];
      expect(replies.map(({ status }) => status)).toEqual([200, 401, 200]);
    },
    SLOW,
  );

  it.each(['esbuild', 'esbuild --minify'])(
    'protects its field resolvers under %s',
    async (bundler) => {
      const url = await bundle(bundler, 'graphql');
      const ask = async (headers) =>
        (await send(url, '/graphql', { body: { query: '{ account { id plain guarded } }' }, headers })).json.data;
      expect(await ask({})).toEqual({ account: { id: '1', plain: null, guarded: null } });
      expect(await ask(ann)).toEqual({ account: { id: '1', plain: 'secret', guarded: 'secret' } });
    },
    SLOW,
  );
});
