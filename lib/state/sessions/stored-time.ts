/** A time as a whole number that every back end holds exactly. */
export function storedTime(milliseconds: number): number {
  return Math.min(Math.floor(milliseconds), Number.MAX_SAFE_INTEGER);
}
