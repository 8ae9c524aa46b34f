import { decodeIfValid } from '../../../http/request-target.js';

/** A servlet URL pattern (Servlet 6.0 §12.2). `text` is the path, the prefix without `/*`, or the extension with its dot. */
export interface UrlPattern {
  readonly kind: 'exact' | 'prefix' | 'extension' | 'default';
  readonly text: string;
}

/** Gives `undefined` for what is no pattern. The empty string is the root alone, and `/` is the default. */
export function parseUrlPattern(pattern: string): UrlPattern | undefined {
  if (pattern === '') return { kind: 'exact', text: '/' };
  if (pattern === '/') return { kind: 'default', text: '' };
  if (/^\*(\.[^/*.]+)+$/.test(pattern)) return { kind: 'extension', text: decodeIfValid(pattern.slice(1)) };
  const path = pattern.endsWith('/*') ? pattern.slice(0, -2) : pattern;
  if (!pattern.startsWith('/') || path.includes('*')) return undefined;
  return { kind: path === pattern ? 'exact' : 'prefix', text: decodeIfValid(path) };
}

export function matchesPath({ kind, text }: UrlPattern, path: string): boolean {
  if (kind === 'exact') return path === text;
  if (kind === 'extension') return path.endsWith(text);
  return path === text || path.startsWith(`${text}/`);
}

/** Whether every path that `inner` matches is one that `outer` matches. */
export function covers(outer: UrlPattern, inner: UrlPattern): boolean {
  if (outer.text === '') return true;
  if (inner.kind === 'exact') return matchesPath(outer, inner.text);
  return outer.kind === inner.kind && matchesPath(outer, inner.text);
}
