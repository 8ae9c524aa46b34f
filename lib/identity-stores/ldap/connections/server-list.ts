export interface Server {
  readonly url: string;
  readonly host: string;
  readonly port: number;
  readonly ldaps: boolean;
}

const MIN_REST_MS = 1000;
const MAX_REST_MS = 30_000;

/** The servers in their order of preference. One that has failed goes to the back for a while. */
export class ServerList {
  private readonly resting = new Map<Server, { until: number; readonly restMs: number }>();

  constructor(private readonly servers: readonly Server[]) {}

  /** The best server that is not in `tried`. When a rest is over, one request gets to find out if the server is back. */
  next(tried: ReadonlySet<Server>): Server | undefined {
    const now = performance.now();
    const untried = this.servers.filter((server) => !tried.has(server));
    const server = untried.find((candidate) => (this.resting.get(candidate)?.until ?? 0) <= now);
    if (!server) return untried[0];
    const rest = this.resting.get(server);
    if (rest) rest.until = now + rest.restMs;
    return server;
  }

  /** The longer a failure kept a caller waiting, the longer the rest. */
  failed(server: Server, afterMs: number): void {
    const restMs = Math.min(Math.max(afterMs * 10, MIN_REST_MS), MAX_REST_MS);
    this.resting.set(server, { until: performance.now() + restMs, restMs });
  }

  answered(server: Server): void {
    this.resting.delete(server);
  }
}
