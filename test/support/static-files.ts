import { runInThisContext } from 'node:vm';

// @fastify/static requires an ES module, which Node's loader can do and Jest's cannot before Node 24.9.
const nodeRequire = runInThisContext('process')
  .getBuiltinModule('module')
  .createRequire(import.meta.url);

/** Serves a folder as main.ts would on the application's platform. `prefix` has no slash at its end. */
export function serveFiles(nest, root: string, prefix = '') {
  if (nest.getHttpAdapter().getType() === 'express') nest.useStaticAssets(root, { prefix });
  else nest.register(nodeRequire('@fastify/static'), { root, prefix: `${prefix}/` });
}
