import { cp, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { NPM_INSTALL, run } from './run.js';
import { CHECKOUT, type Workspace } from './workspace.js';

/** One way in which an application may be set up. */
export interface Variant {
  name: string;
  source: 'tarball' | 'git';
  /** `esm` has no optional peer. `nest new` is CommonJS, with a database login, SSO and its own jest. */
  kind: 'esm' | 'nest new';
  /** A version or a major. */
  nest: string;
  platform: 'express' | 'fastify';
  node: number;
  manager: 'npm' | 'pnpm';
}

/** An application that is installed and compiled. */
export interface Consumer {
  folder: string;
  node: string;
}

export const TSC = 'node_modules/typescript/bin/tsc';

const APPLICATION = join(CHECKOUT, 'test/package/application');

export const readJson = async (...path: string[]) => JSON.parse(await readFile(join(...path), 'utf8'));

async function scaffoldEsm(folder: string, { nest, platform }: Variant): Promise<object> {
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    types: ['node'],
    strict: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    rootDir: 'src',
    outDir: 'dist',
    // The package's declarations must hold up without the optional peers. Fastify's own need some of theirs.
    skipLibCheck: platform === 'fastify',
  };
  await mkdir(join(folder, 'src'), { recursive: true });
  await writeFile(join(folder, 'tsconfig.build.json'), JSON.stringify({ compilerOptions, include: ['src'] }));
  await writeFile(join(folder, 'src/testing.ts'), "export * from 'nestjs-jakarta-security/testing';");
  await cp(join(APPLICATION, 'app.module.ts'), join(folder, 'src/app.module.ts'));
  await cp(join(APPLICATION, 'without-peer.mjs'), join(folder, 'without-peer.mjs'));
  return {
    type: 'module',
    dependencies: { '@nestjs/common': nest, '@nestjs/core': nest, 'reflect-metadata': '0.2', rxjs: '7' },
    devDependencies: { typescript: '6.0', '@types/node': '20' },
  };
}

/** The manual's setting, so that what it says is what is tried. */
async function documentedJestOptions(): Promise<object> {
  const manual = await readFile(join(CHECKOUT, 'docs/installing.md'), 'utf8');
  return JSON.parse(/```json\n(.*?)```/s.exec(manual)![1]!).jest;
}

/** A further application, around the examples of a page. Each names its file in its first line. */
async function addExamples(folder: string, page: string, platform: Variant['platform']): Promise<void> {
  const target = join(folder, 'src', page);
  await mkdir(target);
  await cp(join(APPLICATION, `main.${platform}.ts`), join(target, 'main.ts'));
  await cp(join(APPLICATION, page), target, { recursive: true });
  const manual = await readFile(join(CHECKOUT, `docs/${page}.md`), 'utf8');
  for (const [, file, source] of manual.matchAll(/```ts\n\/\/ ([\w.]+\.ts)\n(.*?)```/gs))
    await writeFile(join(target, file!), source!);
  const adapter = platform === 'express' ? 'ExpressAdapter' : 'FastifyAdapter';
  await writeFile(join(target, 'adapter.ts'), `export { ${adapter} as Adapter } from '@nestjs/platform-${platform}';`);
}

async function scaffoldNestNew(
  folder: string,
  { name, nest, platform }: Variant,
  workspace: Workspace,
): Promise<object> {
  const isEleven = nest === '11';
  const cli = isEleven ? await workspace.tool('nest') : join(CHECKOUT, 'node_modules/.bin/nest');
  const options = isEleven ? [] : ['--type', 'cjs', '--no-observe', '--skip-skills', '--no-interactive'];
  // Nest 11's command looks for its templates from the folder in which it runs.
  const parent = isEleven ? join(cli, '../../..') : workspace.root;
  await run(parent, [cli, 'new', name, '--skip-install', '--skip-git', '-p', 'npm', ...options]);
  await rename(join(parent, name), folder);
  await rm(join(folder, 'src'), { recursive: true });
  await cp(join(APPLICATION, 'with-peers'), join(folder, 'src'), { recursive: true });
  for (const page of ['extending', 'json-api']) await addExamples(folder, page, platform);

  const manifest = await readJson(folder, 'package.json');
  // Linters and the command line would double the time of the install.
  const needed = ([tool]: [string, unknown]) => /^@types\/|jest|supertest|^typescript$|^ts-node$|testing/.test(tool);
  manifest.devDependencies = Object.fromEntries(Object.entries(manifest.devDependencies).filter(needed));
  Object.assign(manifest.dependencies, {
    '@nestjs/typeorm': nest,
    typeorm: isEleven ? '0.3' : '1',
    'sql.js': '1',
    'drizzle-orm': '0.45',
    pg: '8',
    'openid-client': '6',
    jose: '6',
    '@nestjs/passport': nest,
    '@nestjs/swagger': nest,
    passport: '0.7',
    'passport-local': '1',
    '@types/passport-local': '1',
  });
  // Swagger UI would report its installation to a third party.
  manifest.scarfSettings = { enabled: false };
  if (isEleven) Object.assign(manifest.jest, await documentedJestOptions());
  return manifest;
}

export async function createConsumer(workspace: Workspace, variant: Variant): Promise<Consumer> {
  const folder = join(workspace.root, variant.name);
  const scaffold = variant.kind === 'esm' ? scaffoldEsm : scaffoldNestNew;
  const [manifest, node, source] = await Promise.all([
    scaffold(folder, variant, workspace) as Promise<{ dependencies: object }>,
    workspace.node(variant.node),
    variant.source === 'git' ? workspace.gitUrl() : workspace.tarball().then((path) => `file:${path}`),
  ]);
  Object.assign(manifest.dependencies, {
    [`@nestjs/platform-${variant.platform}`]: variant.nest,
    'nestjs-jakarta-security': source,
  });
  await writeFile(join(folder, 'package.json'), JSON.stringify(manifest));
  await cp(join(APPLICATION, `main.${variant.platform}.ts`), join(folder, 'src/main.ts'));

  // Without hoisting, a package finds only what it declares.
  const pnpm = async () => [await workspace.tool('pnpm'), 'install', '--prefer-offline', '--config.hoist=false'];
  await run(folder, variant.manager === 'npm' ? NPM_INSTALL : await pnpm());
  await run(folder, [node, TSC, '-p', 'tsconfig.build.json']);
  return { folder, node };
}
