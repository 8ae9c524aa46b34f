import { afterAll } from '@jest/globals';
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { type ServerProcess, startServerProcess } from './server-process.js';

const started: Promise<ServerProcess>[] = [];
let built: Promise<unknown> | undefined;

/** Builds the library and the sample as `npm start` does. Safe beside other builds and running samples. */
export function buildSample(): Promise<unknown> {
  return promisify(execFile)(process.execPath, [fileURLToPath(new URL('../../sample/build.js', import.meta.url))]);
}

/** Runs a script that needs the build. The process is stopped after the test file, if not before. */
export function startAfterBuild(script: URL, env: NodeJS.ProcessEnv): Promise<ServerProcess> {
  const starting = (built ??= buildSample()).then(() => startServerProcess(fileURLToPath(script), env));
  started.push(starting);
  return starting;
}

/** Stops every process that was started here, those that are still starting too. */
export function stopProcesses(): Promise<unknown> {
  return Promise.allSettled(started.splice(0).map(async (starting) => (await starting).stop()));
}

afterAll(stopProcesses);
