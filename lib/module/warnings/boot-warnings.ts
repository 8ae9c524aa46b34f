import { pagePath } from '../../authorization/protections/open-pages.js';
import { PathSamples } from '../../authorization/protections/path-samples.js';
import type { ProtectedApplication } from '../../authorization/protections/protection-table.js';
import type { SecurityConstraint } from '../../authorization/resources/constraints/security-constraint.js';
import {
  matchesPath,
  parseUrlPattern,
  type UrlPattern,
} from '../../authorization/resources/constraints/url-pattern.js';
import { ANY_SEGMENT } from '../../authorization/resources/url-pattern-spec.js';
import { quote } from '../../base/security-log.js';
import type { Mount } from '../../platform/http/mounted-paths.js';

/** What the server has beside Nest's routes. */
export interface Surroundings {
  readonly mounts: readonly Mount[];
  readonly globalPrefix: string;
}

/** Middleware for every path, such as a body parser, says nothing of what is served. */
function tellingMounts({ mounts, globalPrefix }: Surroundings): Mount[] {
  const anywhere = `/${globalPrefix}/${ANY_SEGMENT}/${ANY_SEGMENT}`.replace(/\/+/g, '/');
  return mounts.filter(({ path, answers }) => answers || !new PathSamples(path).serves(anywhere));
}

/** A page's path as the application may see it: a proxy may strip the path of `baseURL`. */
function readingsOf({ publicUrl }: ProtectedApplication, path: string): string[] {
  const base = publicUrl.configured?.pathname.replace(/\/+$/, '');
  return base && path.startsWith(`${base}/`) ? [path, path.slice(base.length)] : [path];
}

function unmatchedPatterns(
  application: ProtectedApplication,
  constraints: readonly SecurityConstraint[],
  mounts: readonly Mount[],
): string[] {
  if (constraints.length === 0) return [];
  const templates = new Set([...application.accessMap.routes.routes, ...mounts].map(({ path }) => path));
  const served = Array.from(templates, (template) => new PathSamples(template));
  const dialogPaths = application.components.mechanisms.traits
    .flatMap(({ pages, endpointPaths = [] }) => [
      ...endpointPaths,
      ...(pages ? [pages.loginPage, pages.errorPage].map(pagePath) : []),
    ])
    .concat(application.endpoints.all.map(({ path }) => application.publicUrl.external(path)))
    .flatMap((path) => (path === undefined ? [] : readingsOf(application, path)));
  const isMatched = (pattern: UrlPattern): boolean =>
    pattern.text === '' ||
    dialogPaths.some((path) => matchesPath(pattern, path)) ||
    served.some((samples) => samples.within(pattern) !== undefined);
  return constraints.flatMap(({ urlPatterns }, index) =>
    urlPatterns
      .filter((text) => !isMatched(parseUrlPattern(text) as UrlPattern))
      .map(
        (text) =>
          `The pattern ${quote(text)} of constraints[${index}] matches no known route, page or mounted path. ` +
          'If you serve files or anything else there, it applies to them. ' +
          'If not, check its spelling: a pattern is a whole path, with any global prefix and version.',
      ),
  );
}

function missingLoginPages(application: ProtectedApplication, mounts: readonly Mount[]): string[] {
  const exists = (path: string): boolean =>
    application.accessMap.routes.find('GET', path).length > 0 ||
    application.endpoints.all.some((endpoint) => endpoint.method === 'GET' && endpoint.path === path) ||
    mounts.some((mount) => mount.takesGet && new PathSamples(mount.path).serves(path));
  return application.components.mechanisms.all.flatMap(({ name, traits }) =>
    [...new Set(traits.flatMap(({ pages }) => (pages && pagePath(pages.loginPage)) ?? []))]
      .filter((path) => !readingsOf(application, path).some(exists))
      .map(
        (path) =>
          `The login page ${quote(path)} of the mechanism ${quote(name)} has no known GET route or mounted path. ` +
          'Unless something else serves it, add a route or set loginPage to a whole path, with any global prefix.',
      ),
  );
}

/** What looks like a slip in the configuration. Neither kind is certain, so neither stops the boot. */
export function bootWarnings(
  application: ProtectedApplication,
  constraints: readonly SecurityConstraint[],
  surroundings: Surroundings,
): string[] {
  const mounts = tellingMounts(surroundings);
  return [...unmatchedPatterns(application, constraints, mounts), ...missingLoginPages(application, mounts)];
}
