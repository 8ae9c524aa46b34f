import { DENIED, both, AUTHENTICATED, PUBLIC, needsCaller, onlyMechanisms } from '../../authorization/access.js';
import type { ProtectedEndpoint } from '../../authorization/protections/protection-table.js';
import type { AccessMap } from '../../authorization/resources/access-map.js';
import { matchesPath } from '../../authorization/resources/constraints/url-pattern.js';
import type { Route } from '../../authorization/resources/routes/route-table.js';
import { parseOptions } from '../../base/options/parse-options.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import type { PublicUrl } from '../../http/public-url.js';
import type { Endpoint } from '../../mechanisms/contract/endpoint.js';
import { endpointsSchema } from './endpoint-schema.js';

/** A feature or a mechanism, as far as its endpoints go. */
export interface EndpointOwner {
  readonly kind: 'feature' | 'mechanism';
  readonly name: string;
  /** Its place among the options, for error messages. */
  readonly option: string;
  readonly endpoints: readonly Endpoint[] | undefined;
}

/** An endpoint at its place in an application. */
export interface MountedEndpoint extends ProtectedEndpoint {
  readonly endpoint: Endpoint;
  readonly owner: EndpointOwner;
  /** Whether its access is judged, which asks the mechanisms who is calling. */
  readonly isJudged: boolean;
}

function clash({ method, path, handler }: MountedEndpoint, rival: string): SecurityConfigurationError {
  return new SecurityConfigurationError(
    `${method} ${path} is served by both ${handler} and ${rival}. Move one of them, or set the SecurityModule option endpointPrefix.`,
  );
}

/** Where each endpoint is, and who may call it. */
export class EndpointTable {
  readonly all: MountedEndpoint[] = [];
  private readonly byRequest = new Map<string, MountedEndpoint>();
  /** With the path of `baseURL`, and without: a proxy may pass it on or strip it. */
  private readonly prefixes: readonly string[];

  constructor(
    owners: readonly EndpointOwner[],
    private readonly prefix: string,
    publicUrl: PublicUrl,
    private readonly accessMap: AccessMap,
  ) {
    const base = publicUrl.external('/').slice(0, -1);
    const stripped = prefix.startsWith(`${base}/`) ? prefix.slice(base.length) : prefix;
    this.prefixes = [...new Set([base + stripped, stripped])];
    for (const owner of owners) {
      parseOptions(endpointsSchema, owner.endpoints ?? [], `${owner.option}.endpoints`);
      for (const endpoint of owner.endpoints ?? []) {
        this.all.push(this.mount(owner, endpoint, [endpoint.method]));
        if (endpoint.method === 'GET') this.mount(owner, endpoint, ['HEAD', 'GET']);
      }
    }
  }

  find(method: string, path: string): MountedEndpoint | undefined {
    return this.byRequest.get(`${method} ${path}`);
  }

  pathOf(path: string): string {
    return `${this.prefixes[0]}${path}`;
  }

  has(method: string, path: string): boolean {
    return this.find(method, this.prefix + path) !== undefined;
  }

  /** For a path that a login dialog serves by rules of its own. */
  reserve(path: string, rival: string): void {
    const taken = this.find('POST', path) ?? this.find('GET', path);
    if (taken) throw clash(taken, rival);
  }

  /** @param methods Its own, then any other whose constraints it must pass. */
  private mount(owner: EndpointOwner, endpoint: Endpoint, methods: [string, ...string[]]): MountedEndpoint {
    const { constraints, routes } = this.accessMap;
    const [method] = methods;
    const { caller = endpoint.crossSite ? 'ignored' : 'optional' } = endpoint;
    const paths = this.prefixes.map((prefix) => prefix + endpoint.path);
    // A rule for the whole site must not close the way to log in.
    const named = paths.filter((path) => this.isNamedByConstraint(path));
    const constrained = named.length === 0 && caller === 'required' ? paths : named;
    const access = constrained
      .flatMap((path) => methods.map((each) => constraints.accessFor(each, path) ?? DENIED))
      .reduce(both, caller === 'required' ? AUTHENTICATED : PUBLIC);
    const isJudged = caller !== 'ignored' || needsCaller(access) || access.denied;
    const mounted = {
      endpoint,
      owner,
      method,
      path: this.prefix + endpoint.path,
      handler: `${owner.kind} ${owner.name}`,
      access: isJudged ? access : onlyMechanisms([]),
      decidedBy: [...new Set(constrained.flatMap((path) => constraints.describe(method, path))), 'the endpoint'],
      isJudged,
    };
    for (const path of paths) {
      const isHere = (route: Route): boolean =>
        [method, 'ALL'].includes(route.method) && route.path.replace(/\/$/, '').toLowerCase() === path.toLowerCase();
      const rival = this.find(method, path) ?? routes.routes.find(isHere);
      if (rival) throw clash(mounted, rival.handler);
      this.byRequest.set(`${method} ${path}`, mounted);
    }
    return mounted;
  }

  private isNamedByConstraint(path: string): boolean {
    return this.accessMap.constraints.patterns.some((pattern) => {
      const text = pattern.text.toLowerCase();
      const isBelowPrefix = this.prefixes.some((prefix) => `${text}/`.startsWith(`${prefix.toLowerCase()}/`));
      return isBelowPrefix && matchesPath({ ...pattern, text }, path.toLowerCase());
    });
  }
}
