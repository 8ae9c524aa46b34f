import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { chartOf } from './chart.js';
import { headlinesOf, tablesOf } from './results.js';

const RESULTS = join(import.meta.dirname, 'results.json');
const PAGE = join(import.meta.dirname, '../../docs/performance.md');
const README = join(import.meta.dirname, '../../README.md');
const CHART = join(import.meta.dirname, '../../docs/images/performance.svg');
const MARKED = /(<!-- results -->)[^]*(<!-- \/results -->)/;

const writeFormatted = async (filepath, text) =>
  writeFile(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));

async function fillIn(path, tables) {
  const page = await readFile(path, 'utf8');
  if (!MARKED.test(page)) throw new Error(`${path} lacks <!-- results --> and <!-- /results -->.`);
  await writeFormatted(path, page.replace(MARKED, `$1\n\n${tables}\n\n$2`));
}

/** Replaces the stored rows that this run measured again, then redraws the tables and the chart from them all. */
export async function save(node, conditions, rows) {
  const results = existsSync(RESULTS) ? JSON.parse(await readFile(RESULTS, 'utf8')) : {};
  const isReplaced = (old) => rows.some((row) => row.case === old.case && row.platform === old.platform);
  results[node] = { ...conditions, rows: [...(results[node]?.rows ?? []).filter((old) => !isReplaced(old)), ...rows] };
  const rounded = (_, value) => (typeof value === 'number' ? Number(value.toFixed(4)) : value);
  await writeFormatted(RESULTS, JSON.stringify(results, rounded));

  const all = Object.values(results).flatMap((run) => run.rows);
  await writeFile(CHART, chartOf(all));
  await fillIn(PAGE, tablesOf(all));
  await fillIn(README, headlinesOf(all));
}
