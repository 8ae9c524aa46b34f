import type { IncomingMessage } from 'node:http';
import type { HandlerRunner, HttpPlatform, MatchedRoute, RouterHabits, Stage } from '../../http/http-platform.js';
import type { NativeRequest, NativeResponse } from '../../http/native.js';
import { servesFiles } from './serves-files.js';

interface Layer {
  handle: (...args: unknown[]) => unknown;
  readonly route?: { readonly stack: Layer[] };
}

/** The part of an Express 5 application that is used here. */
export interface ExpressApplication {
  readonly router: { readonly stack: Layer[]; readonly caseSensitive?: boolean; readonly strict?: boolean };
  /** The prototype of its requests. */
  readonly request: object;
  use(stage: Stage): void;
  handle(request: IncomingMessage, response: NativeResponse): void;
}

interface ExpressRequest extends NativeRequest {
  readonly method: string;
  readonly url: string;
  readonly route?: { readonly path?: unknown };
}

export class ExpressPlatform implements HttpPlatform {
  constructor(private readonly express: ExpressApplication) {}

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
    this.express.handle(message, response);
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
