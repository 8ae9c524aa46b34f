import { METHODS } from 'node:http';
import type { RouterHabits } from '../../http/http-platform.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { type Access, admits, ANY_CALLER, both, DENIED, PUBLIC } from '../access.js';
import type { CheckedConstraint } from './constraints/security-constraint.js';
import { UrlConstraints } from './constraints/url-constraints.js';
import { type Route, isLiteralPath, RouteTable } from './routes/route-table.js';
import { ANY_SEGMENT, UrlPatternSpec } from './url-pattern-spec.js';

/** What every URL of the application needs, by its constraints and by its routes' decorators. */
export class AccessMap {
  readonly constraints: UrlConstraints;
  readonly routes: RouteTable;
  readonly declaredRoles: ReadonlySet<string>;
  /** Whether any route has `@UseMechanisms`. */
  readonly narrowsMechanisms: boolean;

  constructor(
    constraints: readonly CheckedConstraint[],
    routes: readonly Route[],
    mappedRoles: readonly string[],
    habits: RouterHabits,
  ) {
    const named = [
      ...constraints.flatMap(({ rolesAllowed = [] }) => rolesAllowed),
      ...routes.flatMap(({ policy }) => policy.roles),
      ...mappedRoles,
    ];
    this.declaredRoles = new Set(named.filter((role) => role !== '*' && role !== ANY_CALLER));
    this.routes = new RouteTable(routes, habits);
    this.constraints = new UrlConstraints(constraints, [...this.declaredRoles], (method, path) => {
      if (habits.servesFilesFirst && (method === 'GET' || method === 'HEAD')) return false;
      return this.routes.find(method, path).some((route) => !route.conditional);
    });
    this.narrowsMechanisms = routes.some((route) => route.policy.access.mechanisms);
  }

  /** What the route that a request is headed for will ask, where only one can be meant. */
  foresee(method: string, path: string): Access {
    const [route, other] = this.routes.find(method, path);
    return route && !other ? route.policy.access : PUBLIC;
  }

  hasAccess(caller: Caller | undefined, resource: string | undefined, methods: readonly string[]): boolean {
    const spec = new UrlPatternSpec(resource ?? '/*');
    const paths = spec.path === undefined ? spec.samples(this.constraints.patterns, this.routeSamples()) : [spec.path];
    const allows = (method: string): boolean =>
      paths.every((path) => admits(this.accessFor(method.toUpperCase(), path), caller));
    return methods.length > 0 ? methods.some(allows) : METHODS.every(allows);
  }

  private accessFor(method: string, path: string): Access {
    let access = this.constraints.accessFor(method, path) ?? DENIED;
    for (const route of this.routes.find(method, path)) {
      const declared = isLiteralPath(route.path) ? (this.constraints.accessFor(method, route.path) ?? DENIED) : PUBLIC;
      access = both(both(access, declared), route.policy.access);
    }
    return access;
  }

  private routeSamples(): string[] {
    return this.routes.routes.map(({ path }) =>
      path.replace(/[{}?]|\([^)]*\)/g, '').replace(/:\w+|\*\w*/g, ANY_SEGMENT),
    );
  }
}
