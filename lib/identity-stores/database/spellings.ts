/** Whether two names differ in letter case at most. The Kelvin sign's lower case is `k`, but it is no `K`. */
export function isSameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase() && a.toUpperCase() === b.toUpperCase();
}

/** Whether a database that lowers the name's case cannot turn it into another name. */
export function lowersSafely(name: string): boolean {
  return isSameName(name, name.toLowerCase());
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
