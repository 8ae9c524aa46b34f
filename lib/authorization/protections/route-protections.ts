/** Who may make a request, and what says so. */
export interface Protection {
  /** `restricted` needs a role or a scope, and `authenticated` any caller. */
  readonly access: 'public' | 'authenticated' | 'restricted' | 'denied';
  /** A caller needs one role of each list. */
  readonly roles: readonly (readonly string[])[];
  /** A caller needs one scope of each list. */
  readonly scopes: readonly (readonly string[])[];
  /** The mechanisms whose callers count here, in the order in which they are asked. */
  readonly mechanisms: readonly string[];
  /** The constraints, decorators and options that decide. Empty if nothing speaks of the route. */
  readonly decidedBy: readonly string[];
}

/** One row of the route table. */
export interface RouteProtection extends Protection {
  /** An HTTP method, or `ALL` for each that has no row of its own. */
  readonly method: string;
  /** With the global prefix, the module's path and a URI version. */
  readonly path: string;
  /** `Controller.method`. For an endpoint, `feature <name>` or `mechanism <name>`. */
  readonly handler: string;
  /** Paths of a route with parameters that constraints treat differently. `*` stands for any other text. */
  readonly exceptions: readonly (Protection & { readonly path: string })[];
}

/** Tells what protects each HTTP route of the application. Inject it, or take it with `app.get()`. */
export abstract class RouteProtections {
  /** Plain data, ordered by path, method and handler. Call it after `app.init()`. */
  abstract list(): RouteProtection[];
}
