// Usage: npm run bench -- [--cases a,b] [--platforms express,fastify] [--rounds 5] [--seconds 1] [--node <path>]
//                         [--profile] [--save] [--no-build]
import { execFileSync } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { CASES, configurationsOf } from './cases.js';
import { hasWrk, load, measureRound } from './load.js';
import { readOptions } from './options.js';
import { printProfile } from './profile.js';
import { rowsOf, tablesOf } from './results.js';
import { startServer } from './server.js';
import { reserveRedis, startDirectory, startIssuer } from './services.js';

const WARM_UP_SECONDS = 3;

const cleanUps = [];
const defer = (cleanUp) => cleanUps.push(cleanUp);
async function cleanUpTo(depth) {
  while (cleanUps.length > depth) await cleanUps.pop()();
}
const progress = (text) => console.error(`[${process.uptime().toFixed(0).padStart(3)} s] ${text}`);

async function runPlatform(platform, { cases, rounds, seconds, profile, version }, settings) {
  const depth = cleanUps.length;
  const servers = new Map();
  progress(`${platform}: starting and warming up`);
  for (const name of new Set(cases.flatMap(configurationsOf))) {
    const server = { ...(await startServer(name, { ...settings, platform }, defer)), rounds: [] };
    if (!server.slow) await load(server, WARM_UP_SECONDS);
    await server.ask('drain');
    servers.set(name, server);
  }
  const order = [...servers.values()];
  for (let round = 1; round <= rounds; round++) {
    progress(`${platform}: round ${round} of ${rounds}`);
    for (const [n, figures] of (await measureRound(order, seconds)).entries()) order[n].rounds.push(figures);
    // So that no server always follows the same one.
    order.reverse();
  }
  if (profile) for (const name of cases) await printProfile(servers.get(CASES[name].ours), platform);
  await cleanUpTo(depth);
  return cases.flatMap((name) => rowsOf(name, servers, { node: parseInt(version), platform }));
}

async function run(options) {
  const { cases, node, version, rounds, seconds } = options;
  if (!hasWrk()) throw new Error('The benchmark needs wrk on the PATH: apt-get install wrk, or brew install wrk.');
  if (!options['no-build']) {
    execFileSync(process.execPath, [join(import.meta.dirname, '../../sample/build.js')], { stdio: 'inherit' });
  }
  const folder = await mkdtemp(join(tmpdir(), 'security-bench-'));
  defer(() => rm(folder, { recursive: true }));
  const settings = {
    node,
    folder,
    ...(cases.some((name) => name.endsWith('bearer')) && (await startIssuer(defer))),
    ...(cases.some((name) => name.endsWith('redis')) && (await reserveRedis(defer))),
    ...(cases.includes('ldap') && (await startDirectory(defer))),
  };
  const rows = [];
  for (const platform of options.platforms) rows.push(...(await runPlatform(platform, options, settings)));

  const hardware = `${cpus()[0].model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GB`;
  console.log(`\nNode ${version}; ${hardware}; ${rounds} × ${seconds} s\n\n${tablesOf(rows)}\n`);
  if (options.save) {
    const { save } = await import('./save.js');
    await save(parseInt(version), { version, hardware, rounds, seconds }, rows);
  }
  progress('done');
}

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void cleanUpTo(0).then(() => process.exit(1)));
try {
  await run(readOptions());
} catch (error) {
  console.error(`FAILED: ${error.message}`);
  process.exitCode = 1;
} finally {
  await cleanUpTo(0);
}
