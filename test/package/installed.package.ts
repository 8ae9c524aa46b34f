import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Visitor } from '../support/oidc-provider-visitor.js';
import { startOidcProvider } from '../support/oidc-provider.js';
import { type ServerProcess, startServerProcess } from '../support/server-process.js';
import { type Consumer, createConsumer, readJson, TSC, type Variant } from './consumer.js';
import { describeExtending } from './extending.js';
import { describeJsonApi } from './json-api.js';
import { run } from './run.js';
import { CHECKOUT, Workspace } from './workspace.js';

const VARIANTS: Variant[] = [
  { name: 'bare', source: 'tarball', kind: 'esm', nest: '12', platform: 'express', node: 20, manager: 'pnpm' },
  { name: 'new-11', source: 'tarball', kind: 'nest new', nest: '11', platform: 'express', node: 22, manager: 'pnpm' },
  { name: 'new-12', source: 'tarball', kind: 'nest new', nest: '12', platform: 'fastify', node: 24, manager: 'npm' },
  { name: 'oldest', source: 'git', kind: 'esm', nest: '11.1.4', platform: 'fastify', node: 20, manager: 'npm' },
];

const manifest = await readJson(CHECKOUT, 'package.json');
const subpaths = Object.keys(manifest.exports).filter((path) => path !== './package.json');
const workspace = new Workspace();
const consumers = new Map<string, Promise<Consumer>>();

beforeAll(() => {
  for (const variant of VARIANTS) consumers.set(variant.name, createConsumer(workspace, variant));
  // A failure is reported by the suite that waits for it.
  void Promise.allSettled(consumers.values());
});

afterAll(async () => {
  await Promise.allSettled(consumers.values());
  await workspace.remove();
});

describe('the tarball', () => {
  it('holds the build, its types and maps, the README and the licence', async () => {
    const listing = await run(workspace.root, ['tar', '-tzf', await workspace.tarball()]);
    const files = listing
      .trim()
      .replaceAll(/^package\//gm, '')
      .split('\n');
    const modules = files.filter((file) => /^dist\/.*\.js$/.test(file)).map((file) => file.slice(0, -'.js'.length));
    const build = modules.flatMap((module) => [`${module}.js`, `${module}.js.map`, `${module}.d.ts`]);
    expect(modules).toContain('dist/index');
    expect(files.toSorted()).toEqual(['LICENSE', 'README.md', 'package.json', ...build].toSorted());
  });

  it('passes publint', async () => {
    const command = [await workspace.tool('publint'), 'run', await workspace.tarball(), '--strict'];
    expect(await run(workspace.root, command)).not.toMatch(/Errors|Warnings/);
  });

  it('passes Are the Types Wrong', async () => {
    const command = [await workspace.tool('attw'), await workspace.tarball(), '--profile', 'esm-only'];
    expect(await run(workspace.root, command)).toContain('nestjs-jakarta-security/typeorm');
  });
});

it('has a lockfile that names no registry', async () => {
  expect(await readFile(join(CHECKOUT, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});

describe.each(VARIANTS)('$source, $kind, Nest $nest, $platform, Node $node, $manager', (variant) => {
  let folder: string;
  let node: string;
  let env: NodeJS.ProcessEnv;
  let server: ServerProcess;

  const get = (path: string, credentials?: string) =>
    fetch(server.url + path, { headers: credentials ? { authorization: `Basic ${btoa(credentials)}` } : {} });

  beforeAll(async () => {
    ({ folder, node } = await consumers.get(variant.name)!);
    const provider = await startOidcProvider();
    env = {
      PATH: dirname(node) + delimiter + process.env.PATH,
      OIDC_ISSUER: provider.issuer,
      OIDC_CLIENT_SECRET: provider.options.clientSecret,
    };
    server = await startServerProcess(join(folder, 'dist/main.js'), env, node);
    provider.register(server.url);
  });

  afterAll(() => server?.stop());

  it('runs on that version of Node', async () => {
    expect(await run(folder, ['node', '--version'], env)).toMatch(`v${variant.node}.`);
  });

  it.each([undefined, 'member:wrong'])('challenges the credentials %s', async (credentials) => {
    const response = await get('/greeting', credentials);
    expect(response.status).toBe(401);
    expect(response.headers.get('www-authenticate')).toContain('Basic realm="shop"');
  });

  it('admits a caller, whom the application then sees', async () => {
    const response = await get('/greeting', 'member:secret');
    expect(response.status).toBe(200);
    expect(await response.text()).toBe('Hello, member');
  });

  it('refuses a caller who lacks the role', async () => {
    expect((await get('/admin', 'member:secret')).status).toBe(403);
  });

  if (variant.kind === 'esm') {
    const use = (entry: string) => run(folder, [node, 'without-peer.mjs', entry]);

    it('brings no optional peer with it', () => {
      const peers = Object.keys(manifest.peerDependenciesMeta);
      expect(peers).toContain('typeorm');
      expect(peers.filter((peer) => existsSync(join(folder, 'node_modules', peer)))).toEqual([]);
    });

    it.each(['testing', 'swagger', 'extend'])('loads /%s without a peer', async (entry) => {
      expect(await use(entry)).toMatch(/^works$/m);
    });

    it.each([
      ['typeorm', "Cannot find package 'typeorm'"],
      ['passport', "Cannot find package '@nestjs/passport'"],
      ['ldap', 'npm install ldapts'],
      ['openid', 'npm install openid-client jose'],
      ['redis', 'npm install ioredis'],
      ['password-hashes', 'npm install @node-rs/bcrypt'],
    ])('names what /%s needs', async (entry, message) => {
      expect(await use(entry)).toContain(message);
    });
  } else {
    it('logs in through an OpenID provider', async () => {
      const page = await new Visitor().logIn(`${server.url}/sso`, 'ada');
      expect(page).toMatchObject({ status: 200, text: 'Hello, ada' });
    });

    it("passes the application's own jest", async () => {
      expect(await run(folder, ['npm', 'test'], { ...env, FORCE_COLOR: '0' })).toMatch(/Tests: +2 passed, 2 total/);
    });

    describeExtending(() => consumers.get(variant.name)!);
    describeJsonApi(() => consumers.get(variant.name)!);
  }

  if (variant.name === 'new-11') {
    it('gives the types of every entry point to moduleResolution node10', async () => {
      const imports = subpaths.map((path, n) => `export * as entry${n} from '${manifest.name}${path.slice(1)}';`);
      await writeFile(join(folder, 'entries.ts'), imports.join('\n'));
      const options = '--module commonjs --moduleResolution node10 --target es2023 --strict --skipLibCheck --noEmit';
      expect(await run(folder, [node, TSC, ...options.split(' '), 'entries.ts'])).toBe('');
    });
  }
});
