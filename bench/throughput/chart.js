import { CASES } from './cases.js';
import { baselineTitle, comparisonsOf, PLATFORMS, ratioText } from './results.js';

const COLOURS = { express: '#0969da', fastify: '#bc4c00' };
const [PANEL, LABEL, BAR, LINE, TOP] = [440, 125, 250, 19, 62];

const text = (x, y, content, attributes = '') => `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

/** Ratios run from under 1 to thousands, so each comparison has a linear scale of its own, from zero. */
function panel(rows) {
  const scale = BAR / Math.max(1, ...rows.flatMap(({ ratio, target }) => [ratio, target]));
  const bars = rows.flatMap(({ node, platform, ratio, target }, n) => {
    const y = 12 + n * LINE;
    const width = (ratio * scale).toFixed(1);
    return [
      text(0, y + 12, `${PLATFORMS[platform]}, Node ${node}`),
      `<rect x="${LABEL}" y="${y + 2}" width="${width}" height="13" rx="2" fill="${COLOURS[platform]}"/>`,
      `<rect x="${(LABEL + target * scale - 1.5).toFixed(1)}" y="${y - 1}" width="3" height="${LINE}" stroke="#fff"/>`,
      text(LABEL + BAR + 8, y + 12, `${ratioText(ratio)}×`, ratio < target ? 'fill="#cf222e"' : ''),
    ];
  });
  return [text(0, 0, `${CASES[rows[0].case].title} ÷ ${baselineTitle(rows[0])}`, 'font-weight="600"'), ...bars];
}

/** The chart brings its own background, so it reads the same on a light page and a dark one. */
export function chartOf(rows) {
  const panels = comparisonsOf(rows);
  const step = 42 + LINE * Math.max(...panels.map(({ length }) => length));
  const [width, height] = [2 * PANEL + 50, TOP + step * Math.ceil(panels.length / 2)];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">`,
    '<title>Throughput as a ratio to each baseline, with the targets</title>',
    `<rect width="${width}" height="${height}" rx="8" fill="#f6f8fa"/>`,
    text(20, 30, 'Throughput as a ratio to each baseline', 'font-size="17" font-weight="600"'),
    text(width - 20, 30, 'Black marks are targets; a red figure misses its target.', 'text-anchor="end"'),
    ...panels.flatMap((group, n) => [
      `<g transform="translate(${20 + (n % 2) * (PANEL + 20)} ${TOP + 4 + (n >> 1) * step})">`,
      ...panel(group),
      '</g>',
    ]),
    '</svg>\n',
  ].join('\n');
}
