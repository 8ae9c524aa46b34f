import { differsOnlyInCase } from '../same-name.js';

/** Whether a database that lowers the name's case cannot turn it into another name. */
export function lowersSafely(name: string): boolean {
  return differsOnlyInCase(name, name.toLowerCase());
}

/** Whether the name is free of what even an accent-sensitive collation overlooks: widths, scripts, invisible marks. */
export function isOrdinary(name: string): boolean {
  return /^[ -~\p{Lu}\p{Ll}]*$/u.test(name) && name.normalize('NFKC') === name && lowersSafely(name);
}

function bare(name: string): string {
  return name.normalize('NFKD').replace(/\p{M}/gu, '').trimEnd().toLowerCase();
}

/** Whether two names differ only in case, accents and trailing spaces. The throttle counts such names as one. */
export function looksAlike(a: string, b: string): boolean {
  return bare(a) === bare(b);
}

/** Whether a database has taken `given` for another name, which no password then has to prove. */
export function isLookalike(given: string, stored: string): boolean {
  return looksAlike(given, stored) && !differsOnlyInCase(given, stored);
}
