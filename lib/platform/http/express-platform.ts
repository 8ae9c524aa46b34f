import type { IncomingMessage } from 'node:http';
import type { HandlerRunner, HttpPlatform, MatchedRoute, RouterHabits, Stage } from '../../http/http-platform.js';
import type { NativeRequest, NativeResponse } from '../../http/native.js';
import { unsupportedVersion } from '../unsupported-version.js';
import { servesFiles } from './serves-files.js';

interface Layer {
  handle: (...args: unknown[]) => unknown;
  readonly route?: { readonly stack: Layer[] };
}

interface Router {
  readonly stack: Layer[];
  readonly caseSensitive?: boolean;
  readonly strict?: boolean;
  route(path: string): { get(handler: () => void): unknown };
}

/** The part of an Express 5 application that is used here. */
export interface ExpressApplication {
  (request: IncomingMessage, response: NativeResponse): void;
  readonly router: Router;
  /** The prototype of its requests. */
  readonly request: object;
  use(stage: Stage): void;
}

interface ExpressRequest extends NativeRequest {
  readonly method: string;
  readonly url: string;
  readonly route?: { readonly path?: unknown };
}

export class ExpressPlatform implements HttpPlatform {
  constructor(private readonly express: ExpressApplication) {
    // A route on a copy of the router shows whether those to come can be found.
    const copy = Object.create(express.router, { stack: { value: [] } }) as Router;
    copy.route('/').get(() => {});
    if (!Array.isArray(express.router.stack) || typeof copy.stack[0]?.route?.stack?.[0]?.handle !== 'function')
      throw unsupportedVersion('express', 'router.stack of layers and routes', 'requests cannot be checked first');
  }

  routerHabits(): RouterHabits {
    const { caseSensitive = false, strict = false, stack } = this.express.router;
    return {
      servesFilesFirst: stack.some((layer) => servesFiles(layer.handle)),
      firstDeclaredWins: true,
      caseSensitive,
      ignoresTrailingSlash: !strict,
      readPath: (path) => path,
    };
  }

  addFirst(stage: Stage): void {
    this.express.use(stage);
    // An Express instance that was handed to Nest may have middleware already.
    const { stack } = this.express.router;
    stack.unshift(...stack.splice(-1));
  }

  addNext(stage: Stage): void {
    this.express.use(stage);
  }

  wrapHandlers(run: HandlerRunner): () => void {
    // Express tells an error handler by its four parameters.
    const wrap = (layer: Layer): void => {
      const { handle } = layer;
      layer.handle =
        handle.length === 4
          ? (error, request, response, next): unknown =>
              run(request as NativeRequest, () => handle(error, request, response, next))
          : (request, response, next): unknown => run(request as NativeRequest, () => handle(request, response, next));
    };
    return () => {
      for (const layer of this.express.router.stack) {
        if (layer.route) layer.route.stack.forEach(wrap);
        else if (layer.handle.length === 4) wrap(layer);
      }
    };
  }

  dispatch(message: IncomingMessage, response: NativeResponse): void {
    this.express(message, response);
  }

  addressOf({ headers, socket }: IncomingMessage): string | undefined {
    return (
      Object.create(this.express.request, { headers: { value: headers }, socket: { value: socket } }) as NativeRequest
    ).ip;
  }

  matchedRoute(request: NativeRequest): MatchedRoute {
    const { method, url, route } = request as ExpressRequest;
    return {
      method: method.toUpperCase(),
      target: url,
      template: typeof route?.path === 'string' ? route.path : undefined,
    };
  }
}
