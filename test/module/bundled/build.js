// node build.js <bundler> <application> <folder>: bundles an application of this folder into <folder>/main.cjs.
// The package is installed in <folder> with what it needs and no optional peer.
import * as esbuild from 'esbuild';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const [bundler, application, folder] = process.argv.slice(2);
const root = join(import.meta.dirname, '../../..');
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const peers = Object.keys(manifest.peerDependencies).filter((name) => !manifest.peerDependenciesMeta[name]);
const own = ['@nestjs/platform-express', '@nestjs/graphql', '@nestjs/apollo'];
// What Nest and its drivers import only on demand, and every bundled application leaves out.
const LAZY =
  /^(@nestjs\/(websockets|microservices|platform-socket\.io)|class-(validator|transformer)|@apollo\/(subgraph|gateway|federation)|ts-morph|@as-integrations\/fastify|fsevents|bufferutil|utf-8-validate)(\/|$)/;
const isLazy = (request, from) => LAZY.test(request) && !from.startsWith(folder);

for (const name of [...Object.keys(manifest.dependencies), ...peers, ...own]) {
  const link = join(folder, 'node_modules', name);
  mkdirSync(dirname(link), { recursive: true });
  symlinkSync(join(root, 'node_modules', name), link);
}
for (const part of ['dist', 'package.json'])
  cpSync(join(root, part), join(folder, 'node_modules', manifest.name, part), { recursive: true });

const entry = join(folder, 'entry.mjs');
const { code } = await esbuild.transform(readFileSync(join(import.meta.dirname, `${application}.ts`), 'utf8'), {
  loader: 'ts',
  tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
});
writeFileSync(entry, code);

if (bundler === 'webpack') {
  const { default: webpack } = await import('webpack');
  const stats = await new Promise((resolve, reject) =>
    webpack(
      {
        entry,
        mode: 'none',
        target: 'node',
        externals: [],
        output: { path: folder, filename: 'main.cjs', chunkFilename: '[id].cjs' },
        plugins: [new webpack.IgnorePlugin({ checkResource: isLazy })],
      },
      (error, result) => (error ? reject(error) : resolve(result)),
    ),
  );
  if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
  console.log(stats.toString('errors-warnings'));
} else {
  const leaveOut = ({ path, resolveDir }) => (isLazy(path, resolveDir) ? { external: true } : undefined);
  await esbuild.build({
    entryPoints: [entry],
    bundle: true,
    minify: bundler === 'esbuild --minify',
    platform: 'node',
    outfile: join(folder, 'main.cjs'),
    define: { 'import.meta.url': '__filename' },
    plugins: [{ name: 'lazy', setup: (build) => build.onResolve({ filter: LAZY }, leaveOut) }],
  });
}
