// Turns rounds into rows, and rows into Markdown.
import { BASELINE_TITLES, CASES, MAX_SESSION_BYTES, SCALES } from './cases.js';

export const PLATFORMS = { express: 'Express', fastify: 'Fastify' };

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
const medians = (rounds) => ({
  rate: median(rounds.map(({ rate }) => rate)),
  p99: median(rounds.map(({ p99 }) => p99)),
});

const ratiosOf = (a, b) => a.rounds.map(({ rate }, round) => rate / b.rounds[round].rate);

/** One row for each baseline of the case. `servers` holds each configuration's `rounds`, by name. */
export function rowsOf(name, servers, { node, platform }) {
  const ours = servers.get(CASES[name].ours);
  const { floor, floorAgainst } = CASES[name];
  return Object.entries(CASES[name].against).map(([against, target]) => {
    const theirs = servers.get(against);
    const ratios = ratiosOf(ours, theirs);
    return {
      case: name,
      against,
      node,
      platform,
      target: typeof target === 'function' ? target(node) : target,
      ratio: median(ratios),
      ratios,
      floor: floor && median(ratiosOf(servers.get(floor), servers.get(floorAgainst ?? against))),
      ours: { ...medians(ours.rounds), ...ours.footprint },
      theirs: { ...medians(theirs.rounds), ...theirs.footprint },
    };
  });
}

const whole = (value) => Math.round(value).toLocaleString('en-US');
const milliseconds = (value) => (value >= 100 ? whole(value) : value.toFixed(1));
const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);
const verdict = (met) => (met ? 'yes' : '**no**');
const markdown = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

// Rounded down, so that a miss never prints as its target.
export const ratioText = (ratio) => (ratio >= 100 ? whole(ratio) : (Math.floor(ratio * 100 + 1e-9) / 100).toFixed(2));
export const baselineTitle = (row) => BASELINE_TITLES[row.against] ?? row.against;

function inOrder(rows) {
  const order = Object.entries(CASES).flatMap(([name, { against }]) => Object.keys(against).map((b) => `${name} ${b}`));
  const rank = (row) => order.indexOf(`${row.case} ${row.against}`);
  return rows.toSorted((a, b) => rank(a) - rank(b) || a.node - b.node || a.platform.localeCompare(b.platform));
}

/** The rows of each case and baseline, in order. */
export function comparisonsOf(rows) {
  const groups = new Map();
  for (const row of inOrder(rows)) {
    const key = `${row.case} ${row.against}`;
    groups.set(key, [...(groups.get(key) ?? []), row]);
  }
  return [...groups.values()];
}

function throughputCells(row) {
  const { ours, theirs, ratio, ratios, floor, target } = row;
  return [
    CASES[row.case].title,
    baselineTitle(row),
    row.node,
    PLATFORMS[row.platform],
    ratioText(ratio),
    `${ratioText(Math.min(...ratios))}–${ratioText(Math.max(...ratios))}`,
    floor === undefined ? '' : ratioText(floor),
    `${whole(ours.rate)} / ${whole(theirs.rate)}`,
    `${milliseconds(ours.p99)} / ${milliseconds(theirs.p99)}`,
    `≥ ${ratioText(target)}`,
    verdict(ratio >= target),
  ];
}

function footprintCells({ node, platform, ours: large, theirs: small }) {
  const factor = SCALES.large.sessions / SCALES.small.sessions;
  const both = (key, format) => `${format(small[key])} → ${format(large[key])}`;
  return [
    node,
    PLATFORMS[platform],
    both('bootMs', whole),
    both('bootHeap', megabytes),
    both('heap', megabytes),
    both('sessionBytes', whole),
    verdict(['bootMs', 'bootHeap', 'heap'].every((key) => large[key] <= factor * small[key])),
    verdict(large.sessionBytes < MAX_SESSION_BYTES),
  ];
}

export function tablesOf(unordered) {
  const rows = inOrder(unordered);
  const head = [
    'Case',
    'Against',
    'Node',
    'Platform',
    'Ratio',
    'Spread',
    'Floor',
    'Requests/s',
    'p99, ms',
    'Target',
    'Met',
  ];
  const throughput = markdown(head, rows.map(throughputCells));
  const scaled = rows.filter((row) => row.case === 'scale');
  if (scaled.length === 0) return throughput;
  const sizes = ['Boot, ms', 'Heap at boot, MB', 'With sessions, MB', 'Bytes a session'];
  const footprint = markdown(
    ['Node', 'Platform', ...sizes, 'At most linear', 'Under 2 KB'],
    scaled.map(footprintCells),
  );
  return `${throughput}\n\nFrom a tenth to 1,000 routes, 1,000 constraints and 100,000 sessions:\n\n${footprint}`;
}

/** For the README: a line for each comparison, with Express and Fastify side by side. */
export function headlinesOf(unordered) {
  const rows = inOrder(unordered);
  const nodes = [...new Set(rows.map((row) => row.node))];
  const figure = ({ ratio, target }) => (ratio >= target ? ratioText(ratio) : `**${ratioText(ratio)}**`);
  const lines = comparisonsOf(rows).map((group) => [
    CASES[group[0].case].title,
    baselineTitle(group[0]),
    ...nodes.map((node) =>
      group
        .filter((row) => row.node === node)
        .map(figure)
        .join(' / '),
    ),
    [...new Set(group.map(({ target }) => ratioText(target)))].join('; '),
  ]);
  return markdown(['Case', 'Against', ...nodes.map((node) => `Node ${node}`), 'Target'], lines);
}
