import { hash, randomBytes } from 'node:crypto';

/** Random base64url text: 256 bits in 43 characters, unless fewer bytes are asked for. */
export function randomId(bytes: number = 32): string {
  return randomBytes(bytes).toString('base64url');
}

/** A key or a tag. Each purpose has its own, and none tells what it was made from. */
export function recordKey(purpose: string, ...parts: string[]): string {
  return hash('sha256', JSON.stringify([purpose, ...parts]), 'base64url');
}

/** A caller by name, in one source or in all. */
export interface CallerName {
  /** As in `Caller.name`. */
  readonly name: string;
  /** A store id or an issuer. Default: every source. */
  readonly source?: string | undefined;
}

/** The tag of a caller's records. Each has both: the one with the source, and the one without. */
export function callerTag(purpose: string, { name, source }: CallerName): string {
  return source === undefined ? recordKey(purpose, name) : recordKey(purpose, name, source);
}

export function callerTags(purpose: string, { name, source }: Required<CallerName>): string[] {
  return [callerTag(purpose, { name }), callerTag(purpose, { name, source })];
}
