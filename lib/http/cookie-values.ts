import { parse } from 'cookie';
import type { RequestView } from './request-view.js';

/** How many values of one cookie a store is asked about. */
export const MAX_COOKIE_VALUES = 8;

const NONE: readonly string[] = [];

/** Every value of a cookie. A browser sends one for each domain and path under which the name was set. */
export function cookieValues(request: RequestView, name: string): readonly string[] {
  const header = request.getHeader('cookie');
  return header?.includes(name) ? header.split(';').flatMap((pair) => parse(pair)[name] || []) : NONE;
}
