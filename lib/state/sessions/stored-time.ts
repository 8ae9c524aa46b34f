/** The longest that browsers keep a cookie. */
export const LONGEST_COOKIE_MS = 400 * 86_400_000;

/** A time as a whole number that every back end holds exactly. */
export function storedTime(milliseconds: number): number {
  return Math.min(Math.floor(milliseconds), Number.MAX_SAFE_INTEGER);
}
