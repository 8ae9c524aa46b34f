import { expect } from '@jest/globals';
import { setTimeout as pause } from 'node:timers/promises';
import { type Platform, platforms } from '../support/application.js';
import type { Reply } from '../support/http-client.js';
import type { Fault, FaultProxy } from './fault-proxy.js';

/** One kind of request, with its outcomes: the status, and then the caller's name if there is one. */
interface Probe {
  send: () => Promise<Reply>;
  up: string;
  down: string;
}

interface Drill {
  proxy: FaultProxy;
  probes: Record<string, Probe>;
  /** The longest that the product may wait for the server in one request. */
  timeoutMs: number;
  /** Runs when the server has failed, before the outcomes must be `down`. */
  settle?: () => Promise<unknown>;
  /** Probes that must not wait out the timeout once it has passed once. */
  prompt?: string[];
}

const COPIES = 3;
// Wide enough for a busy machine: it tells a timeout that works from one that does not.
const SLACK_MS = 4000;

async function ask(name: string, probe: Probe) {
  const began = performance.now();
  const { status, json } = await probe.send();
  return { name, probe, outcome: `${status} ${json?.name ?? ''}`.trim(), ms: performance.now() - began };
}

async function run(label: string, fault: Fault, { proxy, probes, timeoutMs, settle, prompt = [] }: Drill) {
  const wave = () =>
    Object.entries(probes).flatMap(([name, probe]) => Array.from({ length: COPIES }, () => ask(name, probe)));
  async function demand(phase: string, allowed: ('up' | 'down')[], requests = wave()) {
    const results = await Promise.all(requests);
    const wrong = results.filter(
      ({ probe, outcome, ms }) => !allowed.some((state) => probe[state] === outcome) || ms > timeoutMs + SLACK_MS,
    );
    expect(
      wrong.map(({ name, outcome, ms }) => `${label}, ${phase}: ${name} got ${outcome} in ${Math.round(ms)} ms`),
    ).toEqual([]);
    return results;
  }

  await demand('before', ['up']);

  const inFlight = wave();
  await Promise.race(inFlight);
  proxy.fail(fault);
  await settle?.();
  const [, first] = await Promise.all([demand('failing', ['up', 'down'], inFlight), demand('down', ['down'])]);
  const later = await demand('still down', ['down']);
  const promptMs = Math.max(0, ...later.filter(({ name }) => prompt.includes(name)).map(({ ms }) => ms));
  expect(promptMs).toBeLessThan(timeoutMs * 0.9);

  const waiting = wave();
  proxy.heal();
  const healedAt = performance.now();
  let results = await demand('healing', ['up', 'down'], waiting);
  // A client reconnects on its own schedule.
  for (let tries = 0; tries < 50 && results.some(({ probe, outcome }) => outcome !== probe.up); tries++) {
    await pause(200);
    results = await demand('healing', ['up', 'down']);
  }
  const recoveryMs = performance.now() - healedAt;
  await demand('after', ['up']);

  if (process.env.OUTAGE_FIGURES) {
    const figures = [Math.max(...[...first, ...later].map(({ ms }) => ms)), promptMs, recoveryMs].map(Math.round);
    process.stderr.write(`${label}: slowest ${figures[0]}, public later ${figures[1]}, recovery ${figures[2]} ms\n`);
  }
}

/** Cuts the server off and makes it hang, on both platforms: four applications at once, each with its own proxy. */
export async function drill(title: string, prepare: (platform: Platform) => Promise<Drill>) {
  const cases: [string, Fault, Drill][] = [];
  for (const fault of ['cut', 'hang'] as const)
    for (const platform of platforms) cases.push([`${title}, ${fault}, ${platform}`, fault, await prepare(platform)]);
  const results = await Promise.allSettled(cases.map((parts) => run(...parts)));
  for (const [, , { proxy }] of cases) proxy.heal();
  expect(results.flatMap((result) => (result.status === 'rejected' ? [String(result.reason)] : []))).toEqual([]);
}
