import type { IncomingMessage } from 'node:http';
import { type Access, both, DENIED } from '../../authorization/access.js';
import { currentScope } from '../../context/request-scope.js';
import type { NativeRequest } from '../../http/native.js';
import { isCall } from '../../http/request-kind.js';
import { originForm, pathOf } from '../../http/request-target.js';
import { Exchange } from '../../mechanisms/contract/exchange.js';
import { Connection, type ConnectionServices } from '../connections/connection.js';
import { type Decide, HttpIdentity } from './http-identity.js';
import type { IdentitySource } from './identity.js';
import { asSent, handshakeOf, type SocketHandshake } from './socket-handshake.js';
import { SocketIdentity } from './socket-identity.js';

/** What GraphQL needs of its application to find a caller. */
export interface IdentityServices extends ConnectionServices {
  readonly judge: { readonly decide: Decide };
  readonly accessMap: { readonly constraints: { accessFor(method: string, path: string): Access | undefined } };
}

/**
 * Finds the request or the socket of an operation. It goes by the operation's context, since a resolver may be called
 * from a batch that another request began, or from the code that published an event.
 */
export class IdentitySources {
  private readonly byContext = new WeakMap<object, IdentitySource>();
  private readonly connections = new WeakMap<IncomingMessage, Connection>();

  constructor(private readonly application: IdentityServices) {}

  of(context: unknown, inSubscription: boolean): IdentitySource {
    if (typeof context !== 'object' || context === null) return this.ambient(inSubscription);
    const source = this.byContext.get(context) ?? this.find(context, inSubscription);
    if (source) this.byContext.set(context, source);
    return source ?? this.ambient(inSubscription);
  }

  private find(context: { req?: unknown }, inSubscription: boolean): IdentitySource | undefined {
    const handshake = handshakeOf(context as object);
    if (handshake) return this.socket(handshake);
    const { req } = context;
    const own = typeof req === 'object' && req !== null ? Exchange.of(req as NativeRequest) : undefined;
    return own ? this.http(own) : inSubscription ? undefined : this.ambientCall();
  }

  /** For a `context` option that has put something else in place of `req`. */
  private ambientCall(): IdentitySource | undefined {
    const scope = currentScope();
    return scope instanceof Exchange && isCall(scope.request.raw) ? this.http(scope) : undefined;
  }

  /** For an operation that the application runs itself. An event's ambient caller would be its publisher. */
  private ambient(inSubscription: boolean): IdentitySource {
    const { application } = this;
    const current = inSubscription ? undefined : currentScope();
    const isOurs = current && (current.application ?? application) === application;
    if (isOurs && current instanceof Exchange && !current.standing.isAsked) return this.http(current) as IdentitySource;
    return { identify: () => ({ scope: isOurs ? current : { application, caller: undefined } }) };
  }

  private http(exchange: Exchange): IdentitySource | undefined {
    const { application } = this;
    if (exchange.application !== application) return undefined;
    return exchange.note(
      HttpIdentity,
      () => new HttpIdentity(exchange, (each, access) => application.judge.decide(each, access)),
    );
  }

  // Each event is checked by itself, so a login's end need not close the socket.
  private connect(request: IncomingMessage, parameters: unknown): Connection {
    const connection = new Connection(this.application, asSent(request), parameters);
    this.connections.set(request, connection);
    connection.open();
    if (request.socket.destroyed) connection.close();
    else request.socket.once('close', () => connection.close());
    return connection;
  }

  private socket({ request, parameters, endpoint }: SocketHandshake): IdentitySource {
    const connection = this.connections.get(request) ?? this.connect(request, parameters);
    const path = pathOf(originForm(request.url ?? '/'));
    const { constraints } = this.application.accessMap;
    // The handshake is a GET, and what follows it can do all that a POST can.
    const constraint = [...new Set([path, endpoint ?? path])]
      .flatMap((each) => ['GET', 'POST'].map((method) => constraints.accessFor(method, each) ?? DENIED))
      .reduce(both);
    return new SocketIdentity(connection, constraint);
  }
}
