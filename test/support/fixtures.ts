import { readFileSync } from 'node:fs';

/** A file of test/fixtures, as it is. */
export const fixtureText = (file: string) => readFileSync(new URL(`../fixtures/${file}`, import.meta.url), 'utf8');

export const fixture = (file: string) => JSON.parse(fixtureText(file));
