import { execFile, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ACCOUNT, CONNECTIONS } from './cases.js';

const TURN_MS = 100;
/** After a turn, for its last answers. */
const PAUSE_MS = 40;
/** For wrk to read its requests. */
const START_UP_MS = 1500;
const USER_AGENT =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36';

export const hasWrk = () => !spawnSync('wrk', ['--version']).error;

async function wrk(origin, seconds, args) {
  const options = ['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--timeout', '30s'];
  const command = [...options, '-s', join(import.meta.dirname, 'load.lua'), origin, '--', ...args.map(String)];
  const { stdout } = await promisify(execFile)('wrk', command);
  return stdout.trim().split('\n');
}

export const send = (origin, [path, header, value]) => fetch(origin + path, { headers: { [header]: value } });

/** Gives the session's cookie. */
export async function signIn(origin) {
  // A session keeps it, so it counts towards the bytes.
  const headers = { 'User-Agent': USER_AGENT };
  const body = new URLSearchParams({ j_username: ACCOUNT.name, j_password: ACCOUNT.password });
  const response = await fetch(`${origin}/j_security_check`, { method: 'POST', headers, body, redirect: 'manual' });
  const cookie = response.headers.getSetCookie().at(-1);
  if (!cookie) throw new Error(`A login gave ${response.status} and no cookie.`);
  return cookie.split(';')[0];
}

async function loadInTurns(server, { start, period, length, turns }) {
  const args = [server.requestFile, server.line, `^{"caller":"${server.caller}"}$`, start, period, length, turns];
  const seconds = Math.ceil((start + turns * period - Date.now()) / 1000);
  const result = JSON.parse((await wrk(server.origin, seconds, args)).at(-1));
  // The next load goes on round the ring.
  server.line = (server.line + result.answers + 1) % server.requests.length;
  return result;
}

/** One request on each connection, all awaited. A timed load would drop most of a slow server's work uncounted. */
async function burst({ origin, requests, caller }) {
  const start = performance.now();
  const answers = await Promise.all(
    Array.from({ length: CONNECTIONS }, async () => {
      const response = await send(origin, requests[0]);
      return (await response.json()).caller === caller && response.status === 200;
    }),
  );
  const elapsed = performance.now() - start;
  return { answers: CONNECTIONS, seconds: elapsed / 1000, p99: elapsed, wrong: answers.filter((ok) => !ok).length };
}

/** Requests a second, and the 99th percentile in milliseconds. One wrong answer ends the benchmark. */
function figuresOf({ name }, { answers, seconds, p99, wrong }) {
  if (wrong > 0 || answers === 0) throw new Error(`${name}: ${answers} answers, ${wrong} wrong or lost.`);
  return { rate: answers / seconds, p99 };
}

/** Loads one server without a pause. */
export async function load(server, seconds) {
  const length = seconds * 1000 - 100;
  const turn = { start: Date.now(), period: seconds * 1000, length, turns: 1 };
  return figuresOf(server, await loadInTurns(server, turn));
}

/**
 * Gives each server's figures for one round. The servers take short turns, so that a machine whose speed changes from
 * one second to the next slows them all alike.
 */
export async function measureRound(servers, seconds) {
  const quick = servers.filter((server) => !server.slow);
  const turns = (seconds * 1000) / TURN_MS;
  const slotOf = ({ pauseMs = PAUSE_MS }) => TURN_MS + pauseMs;
  const timeOf = (some) => some.reduce((sum, server) => sum + slotOf(server), 0);
  const [first, period] = [Date.now() + START_UP_MS, timeOf(quick)];
  const loads = quick.map((server, n) =>
    loadInTurns(server, { start: first + timeOf(quick.slice(0, n)), period, length: TURN_MS, turns }),
  );
  const results = new Map((await Promise.all(loads)).map((result, n) => [quick[n], result]));
  for (const server of servers) if (server.slow) results.set(server, await burst(server));
  return servers.map((server) => figuresOf(server, results.get(server)));
}
