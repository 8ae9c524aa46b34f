import { IncomingMessage } from 'node:http';

/** The socket that an operation came over. */
export interface SocketHandshake {
  readonly request: IncomingMessage;
  /** The payload of the client's `connection_init`. */
  readonly parameters: unknown;
  /** The path of the HTTP endpoint whose schema the socket serves, which need not be the socket's own. */
  readonly endpoint?: string;
}

/** An enumerable symbol survives the copies that the drivers make of a context, and no client can send one. */
const HANDSHAKE = Symbol('handshake');

interface GraphQLWsContext {
  readonly connectionParams?: unknown;
  readonly extra?: { readonly request?: IncomingMessage };
}

interface SocketContext extends GraphQLWsContext {
  readonly [HANDSHAKE]?: SocketHandshake;
  readonly req?: GraphQLWsContext;
  /** Mercurius's two fields. */
  readonly request?: { readonly raw?: IncomingMessage };
  readonly _connectionInit?: unknown;
}

function fromGraphQLWs(context: GraphQLWsContext | undefined): SocketHandshake | undefined {
  const request = context?.extra?.request;
  return request instanceof IncomingMessage ? { request, parameters: context?.connectionParams } : undefined;
}

/** An application may copy a client's parameters into the context, so data in the shape of a request does not count. */
export function handshakeOf(context: SocketContext): SocketHandshake | undefined {
  const request = '_connectionInit' in context ? context.request?.raw : undefined;
  if (request instanceof IncomingMessage) return { request, parameters: context._connectionInit };
  return context[HANDSHAKE] ?? fromGraphQLWs(context.req) ?? fromGraphQLWs(context);
}

/** Wraps a `context` option, so that what it gives graphql-ws leads back to the socket, whatever it leaves out. */
export function keepingHandshake(option: unknown, endpoint: string): (...args: unknown[]) => Promise<unknown> {
  return async (...args) => {
    const context: unknown = typeof option === 'function' ? await Reflect.apply(option, undefined, args) : option;
    const handshake = fromGraphQLWs(args[0] as GraphQLWsContext | undefined);
    if (!handshake || typeof (context ?? {}) !== 'object') return context;
    const copy = Object.create(Reflect.getPrototypeOf(context ?? {})) as object;
    return Object.assign(copy, context, { [HANDSHAKE]: { ...handshake, endpoint } });
  };
}

/**
 * The handshake as it was sent. Mercurius adds every connection parameter to the request's headers, where a page of
 * another site could pass for our own, and any client for a proxy.
 */
export function asSent(request: IncomingMessage): IncomingMessage {
  const sent = new Set(request.rawHeaders.filter((_, index) => index % 2 === 0).map((name) => name.toLowerCase()));
  const headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => sent.has(name)));
  return Object.create(request, { headers: { value: headers, writable: true } }) as IncomingMessage;
}
