import { METHODS } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { PublicUrl } from '../../http/public-url.js';
import { encodeUrl } from '../../http/request-target.js';
import type { MechanismList } from '../../mechanisms/mechanism-list.js';
import { type Access, ANY_CALLER, both, DENIED, needsCaller, PUBLIC } from '../access.js';
import type { AccessMap } from '../resources/access-map.js';
import { type Route, isLiteralPath } from '../resources/routes/route-table.js';
import { ANY_SEGMENT } from '../resources/url-pattern-spec.js';
import { isOpenPage, opensWithPage, pagePath, policyAccess } from './open-pages.js';
import { PathSamples } from './path-samples.js';
import type { Protection, RouteProtection } from './route-protections.js';

/** The parts of an application that say what its URLs need. */
export interface ProtectedApplication {
  readonly accessMap: AccessMap;
  readonly publicUrl: PublicUrl;
  readonly components: { readonly mechanisms: MechanismList };
  readonly endpoints: { readonly all: readonly ProtectedEndpoint[] };
}

/** What a feature or a mechanism serves without a controller. */
export interface ProtectedEndpoint {
  readonly method: string;
  /** With `endpointPrefix`. */
  readonly path: string;
  /** Its owner, in words. */
  readonly handler: string;
  readonly access: Access;
  readonly decidedBy: readonly string[];
}

function distinct(lists: readonly (readonly string[])[]): string[][] {
  const sorted = lists.map((names) => [...new Set(names)].sort());
  return [...new Map(sorted.map((names) => [JSON.stringify(names), names])).values()];
}

function summarize(access: Access, mechanisms: MechanismList, decidedBy: string[]): Protection {
  if (access.denied) return { access: 'denied', roles: [], scopes: [], mechanisms: [], decidedBy };
  const roleLists = access.requirements.map((grants) => grants.flatMap((grant) => grant.roles));
  const scopeLists = access.requirements.map((grants) => grants.flatMap((grant) => grant.scopes ?? []));
  const roles = distinct(roleLists.filter((names) => !names.includes(ANY_CALLER)));
  const scopes = distinct(scopeLists.filter((names) => names.length > 0));
  return {
    access: roles.length + scopes.length > 0 ? 'restricted' : needsCaller(access) ? 'authenticated' : 'public',
    roles,
    scopes,
    mechanisms: mechanisms.only(access.mechanisms).map(({ name }) => name),
    decidedBy,
  };
}

function protectionAt(application: ProtectedApplication, route: Route, method: string, sample: string): Protection {
  const { accessMap, publicUrl, components } = application;
  const path = encodeUrl(sample);
  const dialogs = components.mechanisms.traits.flatMap(({ pages }) => pages ?? []);
  const isOpen = isOpenPage(dialogs, publicUrl, method, path);
  const constrained = isOpen ? PUBLIC : (accessMap.constraints.accessFor(method, path) ?? DENIED);
  const { decidedBy, access } = route.policy;
  return summarize(both(constrained, policyAccess(route, isOpen)), components.mechanisms, [
    ...(isOpen ? ['a page of the login dialog'] : accessMap.constraints.describe(method, path)),
    ...(decidedBy === undefined || (isOpen && opensWithPage(route)) ? [] : [decidedBy]),
    ...(access.mechanisms ? [`@UseMechanisms(${access.mechanisms.join(', ')})`] : []),
  ]);
}

/** The paths of a route with parameters that a constraint or a login dialog singles out. */
function specialPaths(application: ProtectedApplication, route: Route, method: string, samples: PathSamples): string[] {
  if (isLiteralPath(route.path)) return [];
  const { constraints, routes } = application.accessMap;
  const pages = application.components.mechanisms.traits.flatMap(({ pages }) =>
    pages ? [pages.loginPage, pages.errorPage].map(pagePath) : [],
  );
  return [...new Set([samples.bare, ...pages, ...constraints.patterns.map((pattern) => samples.within(pattern))])]
    .filter((path) => path !== undefined)
    .filter((path) => routes.find(method, encodeUrl(path)).includes(route))
    .sort();
}

function rowsOf(application: ProtectedApplication, route: Route): RouteProtection[] {
  const samples = new PathSamples(route.path);
  const rowFor = (method: string): Omit<RouteProtection, 'method'> => {
    const usual = protectionAt(application, route, method, samples.full);
    const exceptions = specialPaths(application, route, method, samples).flatMap((path) => {
      const special = protectionAt(application, route, method, path);
      return isDeepStrictEqual(special, usual) ? [] : [{ path: path.replaceAll(ANY_SEGMENT, '*'), ...special }];
    });
    return { path: route.path, handler: route.handler, ...usual, exceptions };
  };
  const own = rowFor(route.method);
  const alsoServed = route.method === 'ALL' ? METHODS : route.method === 'GET' ? ['HEAD'] : [];
  const others = alsoServed.flatMap((method) => {
    const row = rowFor(method);
    return isDeepStrictEqual(row, own) ? [] : [{ method, ...row }];
  });
  return [{ method: route.method, ...own }, ...others];
}

/** Whether a decorator, an option or a constraint keeps anyone from any request that the route serves. */
export function protectsRoute(application: ProtectedApplication, route: Route): boolean {
  return rowsOf(application, route).some((row) => [row, ...row.exceptions].some(({ access }) => access !== 'public'));
}

/** Ordered by code unit, so that neither the locale nor the order of modules changes a snapshot. */
export function protectionTable(application: ProtectedApplication): RouteProtection[] {
  const keyOf = ({ path, method, handler }: RouteProtection): string => [path, method, handler].join('\0');
  const endpoints = application.endpoints.all.map(({ method, path, handler, access, decidedBy }) => {
    const protection = summarize(access, application.components.mechanisms, [...decidedBy]);
    return { method, path, handler, ...protection, exceptions: [] };
  });
  return application.accessMap.routes.routes
    .flatMap((route) => rowsOf(application, route))
    .concat(endpoints)
    .sort((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)));
}
