import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  type HandlerRunner,
  type HttpPlatform,
  type MatchedRoute,
  REFUSAL_PATH,
  type RouterHabits,
  type Stage,
} from '../../http/http-platform.js';
import { type NativeRequest, type NativeResponse, rawRequestOf, rawResponseOf } from '../../http/native.js';
import { decodeIfValid } from '../../http/request-target.js';
import { unsupportedVersion } from '../unsupported-version.js';

type Handler = (this: unknown, request: NativeRequest, reply: FastifyReply) => unknown;
type RouterOptions = Partial<
  Record<'caseSensitive' | 'ignoreTrailingSlash' | 'ignoreDuplicateSlashes' | 'useSemicolonDelimiter', boolean>
>;

interface FastifyReply extends NativeResponse {
  readonly request: { readonly id: unknown; readonly log: unknown };
  log: unknown;
  hijack(): void;
  callNotFound(): void;
}

/** The part of a Fastify 5 instance that is used here. */
export interface FastifyInstance {
  readonly initialConfig: RouterOptions & { readonly routerOptions?: RouterOptions };
  addHook(name: 'onRequest', stage: Stage): void;
  addHook(name: 'onRoute', hook: (route: { handler: Handler }) => void): void;
  addHook(
    name: 'onError',
    hook: (request: NativeRequest, reply: FastifyReply, error: unknown, done: () => void) => void,
  ): void;
  all(path: string, options: object, handler: Handler): void;
  routing(request: IncomingMessage, response: ServerResponse): void;
}

function internalField<T>(instance: object, description: string): T {
  for (let holder: object | null = instance; holder; holder = Reflect.getPrototypeOf(holder)) {
    const key = Object.getOwnPropertySymbols(holder).find((symbol) => symbol.description === description);
    if (key) return Reflect.get(instance, key) as T;
  }
  throw unsupportedVersion('fastify', `symbol ${description}`, 'requests cannot be checked first');
}

// Fastify can only append a hook, and Nest's adapter has added the one that answers CORS and runs middleware by now.
function prependHook(instance: object, stage: Stage): void {
  internalField<{ onRequest: Stage[] }>(instance, 'fastify.hooks').onRequest.unshift(stage);
  for (const child of internalField<object[]>(instance, 'fastify.children')) prependHook(child, stage);
}

/** Keeps Fastify from running the `onResponse` hooks, and logging the end, of a request that another has replaced. */
function forgetResponse(raw: ServerResponse): void {
  for (const listener of raw.listeners('finish') as (() => void)[])
    if (listener.name === 'onResFinished') raw.off('finish', listener).off('error', listener);
}

export class FastifyPlatform implements HttpPlatform {
  /** For each refusal, the reply of the request that it stands for. */
  private readonly refused = new WeakMap<IncomingMessage, FastifyReply>();
  private readonly requestPrototype: object;

  constructor(private readonly fastify: FastifyInstance) {
    this.requestPrototype = internalField<{ prototype: object }>(fastify, 'fastify.Request').prototype;
  }

  routerHabits(): RouterHabits {
    const { initialConfig } = this.fastify;
    const is = (option: keyof RouterOptions, value: boolean): boolean =>
      initialConfig[option] === value || initialConfig.routerOptions?.[option] === value;
    return {
      firstDeclaredWins: false,
      caseSensitive: !is('caseSensitive', false),
      ignoresTrailingSlash: is('ignoreTrailingSlash', true),
      readPath(path: string): string {
        const single = is('ignoreDuplicateSlashes', true) ? path.replace(/\/{2,}/g, '/') : path;
        return decodeIfValid(is('useSemicolonDelimiter', true) ? single.replace(/;.*/s, '') : single, decodeURI);
      },
    };
  }

  addFirst(stage: Stage): void {
    prependHook(this.fastify, (request, response, next) => {
      if (request.raw?.url === REFUSAL_PATH) this.continueLog(request, response as FastifyReply);
      stage(request, response, next);
    });
  }

  addNext(stage: Stage): void {
    this.fastify.addHook('onRequest', stage);
    // Without a route of its own, a refused request would meet the hooks of whichever wildcard route matches.
    const options = { schema: { hide: true }, logLevel: 'silent' };
    this.fastify.all(REFUSAL_PATH, options, (_request, reply) => reply.callNotFound());
  }

  wrapHandlers(run: HandlerRunner): () => void {
    this.fastify.addHook('onRoute', (route) => {
      const { handler } = route;
      route.handler = function (request, reply): unknown {
        return run(request, () => handler.call(this, request, reply));
      };
    });
    this.fastify.addHook('onError', (request, _reply, _error, done) => void run(request, done));
    return () => {};
  }

  dispatch(message: IncomingMessage, response: NativeResponse): void {
    const reply = response as FastifyReply;
    const raw = rawResponseOf(reply);
    reply.hijack();
    const isRefusal = message.url === REFUSAL_PATH;
    if (isRefusal) this.refused.set(message, reply);
    // Only a forward, which is a GET, follows a request that has met the application's hooks and may hold resources.
    if (isRefusal || message.method !== 'GET') forgetResponse(raw);
    this.fastify.routing(message, raw);
  }

  addressOf(message: IncomingMessage): string | undefined {
    return (Object.create(this.requestPrototype, { raw: { value: message } }) as NativeRequest).ip;
  }

  matchedRoute(request: NativeRequest): MatchedRoute {
    const { method = 'GET', url = '/' } = rawRequestOf(request);
    return { method, target: url, template: (request as { routeOptions?: { url?: string } }).routeOptions?.url };
  }

  /** A refusal's route logs nothing as it begins, and goes on in the log of the request that it stands for. */
  private continueLog(request: NativeRequest, reply: FastifyReply): void {
    const original = this.refused.get(rawRequestOf(request))?.request;
    if (!original) return;
    Object.assign(request, { id: original.id, log: original.log });
    reply.log = original.log;
  }
}
