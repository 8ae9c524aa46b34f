/** Another system's stored hash, well formed and of a bearable cost. */
export interface ForeignHash {
  matches(password: string): Promise<boolean>;
  /** Whether the hash may have been made from a longer password that starts with this one. Default: never. */
  mayBeTruncated?(password: string): boolean;
}

/** Gives `undefined` for a text that is not in its format, or that would cost too much to check. */
export type HashReader = (stored: string) => ForeignHash | undefined;

/** The most that one verification may allocate. Each slot of the hash queue can be running one. */
export const MAX_MEMORY_BYTES = 256 * 1024 * 1024;

/** Base64 with or without its padding. Node's decoder skips what it does not understand, hence the round trip. */
export function decodeField(text: string | undefined, minBytes: number): Buffer | undefined {
  const bytes = Buffer.from(text ?? '', 'base64');
  const padded = bytes.toString('base64');
  return bytes.length >= minBytes && (text === padded || text === padded.replace(/=+$/, '')) ? bytes : undefined;
}
