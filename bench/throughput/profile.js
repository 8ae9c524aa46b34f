import { mkdir, writeFile } from 'node:fs/promises';
import { load } from './load.js';

const SECONDS = 3;
const TOP = 30;

/** Prints the functions with the most self time under load, and keeps the profile for a browser's developer tools. */
export async function printProfile(server, platform) {
  await server.ask('startProfile');
  await load(server, SECONDS);
  const profile = await server.ask('stopProfile');
  const file = `.cache/bench/${platform}-${server.name}.cpuprofile`;
  await mkdir(new URL('../../.cache/bench/', import.meta.url), { recursive: true });
  await writeFile(new URL(`../../${file}`, import.meta.url), JSON.stringify(profile));

  const root = new URL('../../', import.meta.url).href;
  const hits = new Map();
  let total = 0;
  let ours = 0;
  for (const { callFrame, hitCount = 0 } of profile.nodes) {
    const { functionName, url, lineNumber } = callFrame;
    if (functionName === '(idle)') continue;
    const place = `${functionName || '(anonymous)'} ${url && `${url.replace(root, '')}:${lineNumber + 1}`}`;
    hits.set(place, (hits.get(place) ?? 0) + hitCount);
    total += hitCount;
    if (url.startsWith(`${root}dist/`)) ours += hitCount;
  }
  const share = (count) => `${((100 * count) / total).toFixed(1)}%`;
  console.log(`\n${server.name} on ${platform}: ${share(ours)} of busy time is in dist/ (${file})`);
  for (const [place, count] of [...hits].sort((a, b) => b[1] - a[1]).slice(0, TOP)) {
    console.log(`${share(count).padStart(7)}  ${place}`);
  }
}
