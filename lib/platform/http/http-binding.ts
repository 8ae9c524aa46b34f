import type { AbstractHttpAdapter } from '@nestjs/core';
import { types } from 'node:util';
import { runInScope } from '../../context/request-scope.js';
import type { HttpPlatform } from '../../http/http-platform.js';
import type { NativeRequest } from '../../http/native.js';
import { httpError } from '../../pipeline/refusal.js';
import type { RequestStages } from '../../pipeline/request-stages.js';
import { detectPlatform } from './detect-platform.js';

/** Ties the request stages to an HTTP server. The entry hook goes in at once, before `main.ts` can mount anything. */
export class HttpBinding {
  readonly platform: HttpPlatform;
  /** Call it when every route and error handler is registered. */
  readonly complete: () => void;
  private stages: RequestStages | undefined;

  /** @param notice Sees each request before any stage does. */
  constructor(
    readonly adapter: AbstractHttpAdapter,
    notice: (request: NativeRequest) => void,
  ) {
    this.platform = detectPlatform(adapter);
    this.platform.addFirst((request, response, next) => {
      notice(request);
      return this.stages ? this.stages.entry(request, response, next) : next(httpError(503));
    });
    this.complete = this.platform.wrapHandlers((request, handler) => this.runHandler(request, handler));
    this.wrapNotFoundHandler();
    this.wrapNestMiddleware();
  }

  start(stages: RequestStages): void {
    this.stages = stages;
    if (stages.needsEndpoints)
      this.platform.addNext((request, response, next) => stages.endpoints(request, response, next));
  }

  // It is no route on either platform, yet it runs the application's exception filters.
  private wrapNotFoundHandler(): void {
    const install = this.adapter.setNotFoundHandler.bind(this.adapter) as (...args: unknown[]) => unknown;
    this.adapter.setNotFoundHandler = (handler: (...args: unknown[]) => unknown, ...options: unknown[]): unknown =>
      install(
        (request: NativeRequest, response: unknown, next: unknown): unknown =>
          this.runHandler(request, () => handler(request, response, next)),
        ...options,
      );
  }

  private wrapNestMiddleware(): void {
    type Middleware = (request: NativeRequest, ...rest: unknown[]) => unknown;
    const createFactory = this.adapter.createMiddlewareFactory.bind(this.adapter);
    const inScope =
      (middleware: Middleware): Middleware =>
      (request, response, next) => {
        const exchange = this.stages?.exchangeOf(request);
        return exchange
          ? runInScope(exchange, () => middleware(request, response, next))
          : middleware(request, response, next);
      };
    this.adapter.createMiddlewareFactory = async (method): Promise<Awaited<ReturnType<typeof createFactory>>> => {
      const register = await createFactory(method);
      return (path, middleware, ...rest): unknown => register(path, inScope(middleware as Middleware), ...rest);
    };
  }

  // Middleware that waits on a shared connection or a stream may come back in no scope, or in another request's.
  private runHandler(request: NativeRequest, handler: () => unknown): unknown {
    const exchange = this.stages?.exchangeOf(request);
    if (!exchange) return handler();
    const { lifetime } = exchange;
    const { forwarded } = exchange.pass;
    const before = lifetime.handling;
    const handling = runInScope(exchange, handler);
    // A guard that has answered or forwarded at once leaves a promise that never settles.
    if (exchange.response.raw.writableEnded || exchange.pass.forwarded !== forwarded) return handling;
    // On Express a handler may call the next one before it returns, and the innermost is the route's own.
    if (handling !== undefined && lifetime.handling === before) {
      // An error handler may answer a timeout while the route's handler runs on.
      const isSecond = !forwarded && types.isPromise(before);
      lifetime.waitFor(isSecond ? Promise.allSettled([before, Promise.resolve(handling)]) : handling);
    }
    return handling;
  }
}
