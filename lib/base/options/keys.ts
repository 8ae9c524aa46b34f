import { createPrivateKey, createPublicKey, KeyObject } from 'node:crypto';
import { invalidOption } from './parse-options.js';

/** Whether a text is meant as PEM, and so must never be taken for an HMAC secret. */
export function isPem(text: string): boolean {
  return text.includes('-----BEGIN ');
}

/** PEM as people supply it: with CRLF, indented, or from an environment variable with a literal `\n` and its quotes. */
function mendPem(text: string): string {
  return text
    .trim()
    .replace(/^(["'])(.*)\1$/s, '$2')
    .split(/\\+[rn]|[\r\n]/)
    .map((line) => line.trim())
    .filter((line) => line !== '')
    .join('\n');
}

/** The error has no cause, which might quote the key. */
function parse(key: string | Buffer, create: (pem: string) => KeyObject): KeyObject | undefined {
  try {
    return create(mendPem(key.toString()));
  } catch {
    return undefined;
  }
}

/** @param path The option's place, for the error. */
export function privateKeyOf(key: string | Buffer | KeyObject, path: string): KeyObject {
  const parsed = key instanceof KeyObject ? key : parse(key, createPrivateKey);
  if (parsed?.type === 'private') return parsed;
  throw invalidOption(path, 'must be a private key, as PEM text without a passphrase or as a KeyObject');
}

/** Also gives the public half of a private key, and the key of a certificate. */
export function publicKeyOf(key: string | Buffer | KeyObject, path: string): KeyObject {
  const parsed = key instanceof KeyObject ? key : parse(key, createPublicKey);
  if (parsed?.type === 'public') return parsed;
  if (parsed?.type === 'private') return createPublicKey(parsed);
  throw invalidOption(path, 'must be a public key, as PEM text or as a KeyObject');
}
