import { hash, randomBytes } from 'node:crypto';

/** Random base64url text: 256 bits in 43 characters, unless fewer bytes are asked for. */
export function randomId(bytes: number = 32): string {
  return randomBytes(bytes).toString('base64url');
}

/** A key or a tag. Each purpose has its own, and none tells what it was made from. */
export function recordKey(purpose: string, ...parts: string[]): string {
  return hash('sha256', JSON.stringify([purpose, ...parts]), 'base64url');
}
