import type { Type } from '@nestjs/common';
import { pathToRegexp } from 'path-to-regexp';
import type { RouterHabits } from '../../../http/http-platform.js';
import type { RoutePolicy } from './route-policy.js';

/** One of the application's Nest routes. */
export interface Route {
  /** An HTTP method, or `ALL`. */
  readonly method: string;
  /** With the global prefix, the module's path and a URI version. */
  readonly path: string;
  /** `Controller.method`. */
  readonly handler: string;
  readonly controller: Type;
  /** The name of the controller's method. */
  readonly key: string;
  readonly policy: RoutePolicy;
  /** Whether it also depends on the host or a version header, so that a request may pass it by. */
  readonly conditional: boolean;
}

interface Entry {
  readonly route: Route;
  readonly pattern: RegExp;
  /** The lowest among the routes that match is the one that the router picks. */
  readonly rank: string;
}

export function handlerOf({ controller, key }: Route): object {
  return Reflect.get(controller.prototype as object, key) as object;
}

export function isLiteralPath(path: string): boolean {
  return !/[:*{(]/.test(path);
}

/** Whether a route takes whatever comes: it has a wildcard, or nothing but parameters. */
export function isCatchAll(path: string): boolean {
  return path.includes('*') || /^(\/:[^/]+)+\/?$/.test(path.replace(/[{}]/g, ''));
}

export function toPattern(
  path: string,
  { caseSensitive, ignoresTrailingSlash }: Pick<RouterHabits, 'caseSensitive' | 'ignoresTrailingSlash'>,
): RegExp {
  // Nest also accepts unnamed wildcards, and Fastify a parameter with a pattern or a question mark.
  const modern = path
    .replace(/(:\w+)\([^)]*\)/g, '$1')
    .replace(/\/(:\w+)\?$/, '{/$1}')
    .replace(/(\(\.\*\)|\*)$/, '{*rest}')
    .replace(/\/\*\//g, '/*part/')
    .replace(/[()[\]+?!]/g, '\\$&');
  try {
    return pathToRegexp(modern, { sensitive: caseSensitive, trailing: ignoresTrailingSlash }).regexp;
  } catch {
    return new RegExp(`^${(path.split(/[:*{(]/)[0] ?? '').replace(/\W/g, '\\$&')}`);
  }
}

function specificity({ path, method }: Route): string {
  const segments = path.split('/').map((segment) => (segment.includes('*') ? 3 : isLiteralPath(segment) ? 1 : 2));
  return `${segments.join('')}0${method === 'HEAD' ? 0 : 1}`;
}

/** The first segments of a path that hold no parameter. */
function literalPrefix(path: string): string {
  const open = path.search(/[:*{(]/);
  return (open < 0 ? path.replace(/\/$/, '') : path.slice(0, path.lastIndexOf('/', open))).toLowerCase();
}

/** Tells which Nest route a request would reach, without sending one. The guard never relies on it. */
export class RouteTable {
  private readonly byPrefix = new Map<string, Entry[]>();

  constructor(
    readonly routes: readonly Route[],
    private readonly habits: RouterHabits,
  ) {
    for (const [index, route] of routes.entries()) {
      const rank = (habits.firstDeclaredWins ? '' : specificity(route)) + String(index).padStart(7, '0');
      const prefix = literalPrefix(route.path);
      const entries = this.byPrefix.get(prefix) ?? [];
      entries.push({ route, pattern: toPattern(route.path, habits), rank });
      this.byPrefix.set(prefix, entries);
    }
  }

  /** The route that the router would pick; several if a host or a version header chooses among them. */
  find(method: string, requestPath: string): Route[] {
    const path = this.habits.readPath(requestPath);
    const lowerCase = path.toLowerCase();
    const matches: Entry[] = [];
    for (let end = path.length; end >= 0; end = end === 0 ? -1 : lowerCase.lastIndexOf('/', end - 1)) {
      for (const entry of this.byPrefix.get(lowerCase.slice(0, end)) ?? []) {
        const served = entry.route.method;
        if (
          (served === method || served === 'ALL' || (served === 'GET' && method === 'HEAD')) &&
          entry.pattern.test(path)
        )
          matches.push(entry);
      }
    }
    const ranked = matches.sort((a, b) => (a.rank < b.rank ? -1 : 1)).map((entry) => entry.route);
    const certain = ranked.findIndex((route) => !route.conditional);
    return certain < 0 ? ranked : ranked.slice(0, certain + 1);
  }
}
