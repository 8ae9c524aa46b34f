import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { IdentityStoreError } from '../../../base/security-error.js';
import { NetworkFault } from './directory-faults.js';
import type { Server } from './server-list.js';

function isNetworkError(error: unknown): boolean {
  const { code, syscall } = error as NodeJS.ErrnoException;
  return code === 'ECONNRESET' || (syscall !== undefined && code !== 'EPROTO');
}

/** One TCP connection, and the TLS on it. Once it has failed or timed out, it is closed for good. */
export class Wire {
  private readonly sockets: Socket[] = [];
  private readonly waiting = new Set<(fault: Error) => void>();
  private fault: Error | undefined;

  constructor(private readonly server: Server) {}

  get isOpen(): boolean {
    return this.fault === undefined;
  }

  async connect(): Promise<Socket> {
    const { host, port } = this.server;
    const socket = this.watch(connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 }));
    await once(socket, 'connect');
    return socket;
  }

  async secure(plain: Socket, options: ConnectionOptions): Promise<Socket> {
    const { host, url } = this.server;
    const servername = options.servername ?? (isIP(host) ? undefined : host);
    const socket = connectTls({ ...options, host, servername, socket: plain });
    socket.once('error', (cause) => {
      if (socket.authorized || isNetworkError(cause)) return;
      const advice = "Check the port, that tlsOptions.ca signed the server's certificate, and that it names this host";
      this.close(new IdentityStoreError(`TLS with the directory at ${url} failed. ${advice}`, { cause }));
    });
    await once(this.watch(socket), 'secureConnect');
    return socket;
  }

  /** Runs `work` until it settles, the connection ends or the time is up. */
  within<T>(timeoutMs: number, work: () => Promise<T>): Promise<T> {
    if (this.fault) return Promise.reject(this.fault);
    return new Promise<T>((resolve, reject) => {
      const timer = setTimeout(() => this.lose(`timed out after ${timeoutMs} ms`), timeoutMs);
      const settle = (): void => {
        clearTimeout(timer);
        this.waiting.delete(fail);
      };
      const fail = (error: Error): void => {
        settle();
        reject(error);
      };
      this.waiting.add(fail);
      work().then((value) => {
        settle();
        resolve(value);
      }, fail);
    });
  }

  lose(what: string, cause?: unknown): void {
    if (this.isOpen) this.close(new NetworkFault(`The directory at ${this.server.url} ${what}`, { cause }));
  }

  close(fault: Error): void {
    if (this.fault) return;
    this.fault = fault;
    for (const fail of this.waiting) fail(fault);
    for (const socket of this.sockets) socket.destroy();
  }

  private watch<S extends Socket>(socket: S): S {
    this.sockets.unshift(socket);
    socket.on('error', (cause) => this.lose('cannot be reached', cause));
    socket.on('end', () => this.lose('closed the connection'));
    socket.on('close', () => this.lose('closed the connection'));
    return socket;
  }
}
