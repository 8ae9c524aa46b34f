import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { SecurityLog } from '../../base/security-log.js';
import { REFUSAL_STATUS, type RefusalCode } from '../../pipeline/transport.js';
import {
  disown,
  guardRecovery,
  noteOwner,
  type RecoverableSocket,
  type RecoveringNamespace,
} from './state-recovery.js';
import { type Visit, visits } from './visit.js';

/** Judges a handshake. It never rejects. */
export type Doorman = (handshake: IncomingMessage, payload?: unknown) => Promise<Visit | RefusalCode>;

/** A socket.io `Socket` or a ws `WebSocket`. */
export interface Client {
  readonly conn?: { close(): unknown };
  emit?(event: string, data: unknown): unknown;
  disconnect?(): void;
  send?(text: string): void;
  close?(code?: number, reason?: string): void;
}

interface IoSocket extends RecoverableSocket {
  readonly request: IncomingMessage;
  readonly handshake: { readonly auth: object };
}

interface IoNamespace extends RecoveringNamespace {
  use(middleware: (socket: IoSocket, next: (error?: Error) => void) => void): unknown;
}

interface WsServer {
  handleUpgrade(
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    done: (client: object, request: IncomingMessage) => void,
  ): void;
}

/** What clients connect to. A socket.io server stands for its main namespace. */
export function entranceOf(server: object): object {
  return (server as { of?(name: string): object }).of?.('/') ?? server;
}

function guardNamespace(namespace: IoNamespace, doorman: Doorman, log: SecurityLog): void {
  // By default a recovered session skips all middleware, and would come back with no check.
  const recovery = namespace.server?.['_opts']?.connectionStateRecovery;
  const judged = new WeakMap<object, ReturnType<Doorman>>();
  if (recovery) {
    recovery.skipMiddlewares = false;
    guardRecovery(namespace, async (handshake, auth) => {
      const verdict = doorman(handshake, auth);
      judged.set(auth, verdict);
      const visit = await verdict;
      return typeof visit === 'string' ? undefined : visit.scope;
    });
  }
  namespace.use((socket, next) => {
    const { auth } = socket.handshake;
    (judged.get(auth) ?? doorman(socket.request, auth))
      .then((visit) => {
        if (typeof visit === 'string') return next(Object.assign(new Error(visit), { data: { code: visit } }));
        visits.set(socket, visit);
        if (recovery) noteOwner(socket, visit.scope.caller);
        return next();
      })
      .catch((fault: unknown) => {
        log.fault(fault);
        next(new Error('Internal server error'));
      });
  });
}

function refuseUpgrade(socket: Duplex, code: RefusalCode): void {
  const status = REFUSAL_STATUS[code];
  const body = JSON.stringify({ code });
  socket.end(
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
    () => socket.destroy(),
  );
}

function guardUpgrades(server: WsServer, doorman: Doorman, log: SecurityLog): void {
  const upgrade = server.handleUpgrade.bind(server);
  server.handleUpgrade = (request, socket, head, done): void => {
    // Node has taken its own listener off, and a reset with none ends the process.
    const drop = (): void => void socket.destroy();
    socket.on('error', drop);
    doorman(request)
      .then((visit) => {
        if (typeof visit === 'string') return refuseUpgrade(socket, visit);
        return upgrade(request, socket, head, (client, upgraded) => {
          socket.off('error', drop);
          visits.set(client, visit);
          done(client, upgraded);
        });
      })
      .catch((fault: unknown) => {
        log.fault(fault);
        drop();
      });
  };
}

/** Puts the doorman ahead of the connection, so that a refused client gets no broadcast either. False if it cannot. */
export function guardEntrance(entrance: object, doorman: Doorman, log: SecurityLog): boolean {
  if ('handleUpgrade' in entrance) guardUpgrades(entrance as WsServer, doorman, log);
  else if ('use' in entrance && 'sockets' in entrance) guardNamespace(entrance as unknown as IoNamespace, doorman, log);
  else return false;
  return true;
}

/**
 * Tells a connected client why, in the form of a refused message, and closes its socket.
 * @param mayReturn Whether socket.io's client is to reconnect by itself, which it does only if the transport closes.
 */
export function dismiss(client: Client, code: RefusalCode, mayReturn: boolean): void {
  const data = { status: 'error', code, message: code };
  if (client.disconnect) {
    client.emit?.('exception', data);
    if (!mayReturn || !client.conn) return client.disconnect();
    disown(client);
    client.conn.close();
  } else {
    client.send?.(JSON.stringify({ event: 'exception', data }));
    // RFC 6455's "policy violation", and IANA's "try again later".
    client.close?.(code === 'SERVICE_UNAVAILABLE' ? 1013 : 1008, code);
  }
}
