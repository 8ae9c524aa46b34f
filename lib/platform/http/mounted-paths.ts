import type { AbstractHttpAdapter } from '@nestjs/core';
import { REFUSAL_PATH } from '../../http/http-platform.js';
import { servesFiles } from './serves-files.js';

/** Something that the server answers or passes through, beside Nest's routes. */
export interface Mount {
  /** A route template. */
  readonly path: string;
  readonly takesGet: boolean;
  /** Whether it is known to answer. Middleware may just as well pass every request on. */
  readonly answers: boolean;
}

interface Layer {
  readonly slash?: boolean;
  readonly handle: { readonly stack?: readonly Layer[] };
  readonly route?: { readonly path: unknown; readonly methods: Record<string, boolean | undefined> };
}

interface Server {
  readonly router?: { readonly stack: readonly Layer[] };
  use(...args: unknown[]): unknown;
  addHook(name: 'onRoute', hook: (route: { url: string; method: string | string[] }) => void): void;
  addHook(name: 'onReady', hook: () => Promise<void>): void;
}

function texts(paths: unknown): string[] {
  return [paths].flat(Infinity).filter((path) => typeof path === 'string');
}

function mountsOf(stack: readonly Layer[] = []): Mount[] {
  return stack.flatMap(({ slash, handle, route }): Mount[] => {
    const takesGet = Boolean(route?.methods.get ?? route?.methods._all);
    if (route) return texts(route.path).map((path) => ({ path, takesGet, answers: false }));
    if (!slash) return [];
    return servesFiles(handle) ? [{ path: '{/*rest}', takesGet: true, answers: true }] : mountsOf(handle.stack);
  });
}

/** Notes where things are mounted, which neither platform can tell afterwards. Only the boot's warnings rely on it. */
export class MountedPaths {
  private readonly noted: Mount[] = [];
  private readonly server: Server;
  private readonly isFastify: boolean;
  private onReady: (() => void) | undefined;

  constructor(adapter: AbstractHttpAdapter) {
    this.server = adapter.getInstance<Server>();
    this.isFastify = adapter.getType() === 'fastify';
    const owner: Pick<Server, 'use'> = this.isFastify ? adapter : this.server;
    const use = owner.use.bind(owner);
    owner.use = (...args): unknown => {
      this.noteMiddleware(args);
      return use(...args);
    };
    if (this.isFastify) this.watchFastify(adapter);
  }

  /** Calls back once all is mounted. Fastify loads its plugins after Nest's boot. */
  whenComplete(read: (mounts: readonly Mount[]) => void): void {
    if (this.isFastify) this.onReady = (): void => read(this.noted);
    else read([...this.noted, ...mountsOf(this.server.router?.stack)]);
  }

  private watchFastify(adapter: AbstractHttpAdapter): void {
    this.server.addHook('onRoute', ({ url, method }) => {
      const takesGet = texts(method).includes('GET');
      if (url !== REFUSAL_PATH) this.noted.push({ path: url, takesGet, answers: takesGet });
    });
    this.server.addHook('onReady', async () => this.onReady?.());
    const createFactory = adapter.createMiddlewareFactory.bind(adapter);
    adapter.createMiddlewareFactory = async (method): Promise<Awaited<ReturnType<typeof createFactory>>> => {
      const register = await createFactory(method);
      return (...args): unknown => {
        this.noteMiddleware(args);
        return register(...args);
      };
    };
  }

  private noteMiddleware([paths, ...handlers]: readonly unknown[]): void {
    const answers = handlers.flat().some(servesFiles);
    for (const path of texts(paths)) {
      const base = path.replace(/(\{?\/?\{?\*\w*\}?|\/?\(\.\*\)|\/?\$|\/)$/, '');
      this.noted.push({ path: `${base}{/*rest}`, takesGet: true, answers });
    }
  }
}
