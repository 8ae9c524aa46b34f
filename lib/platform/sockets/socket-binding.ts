import type { Type, WebSocketAdapter } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { IncomingMessage } from 'node:http';
import type { SecurityLog } from '../../base/security-log.js';
import type { RefusalCode } from '../../pipeline/transport.js';
import { Connection, type ConnectionServices } from '../connections/connection.js';
import { gatewaysOf } from '../nest/handlers.js';
import { unsupportedVersion } from '../unsupported-version.js';
import { scopeConnectionHooks } from './connection-hooks.js';
import { type GatewayPolicy, mechanismsOfAny } from './gateway-policy.js';
import { type Client, dismiss, entranceOf, guardEntrance } from './socket-servers.js';
import { requireRecoveryHook } from './state-recovery.js';
import { Visit, visits } from './visit.js';

/** What sockets need of their application. */
export interface SocketServices extends ConnectionServices {
  readonly gateways: readonly GatewayPolicy[];
  /** The names of those that are asked where none is named. */
  readonly usualMechanisms: readonly string[];
}

/** Ties security to whichever WebSocket adapter the application gets, from `main.ts` or by default. */
export class SocketBinding {
  private readonly gatewaysAt = new WeakMap<object, Type[]>();
  private readonly prepared = new WeakSet<object>();

  /** @param started Gives `undefined` until the boot has ended: a gateway's own port listens before that. */
  constructor(
    private readonly modules: ModulesContainer,
    private readonly started: () => SocketServices | undefined,
    private readonly log: SecurityLog,
  ) {}

  watch(config: ApplicationConfig): void {
    const setAdapter = config.setIoAdapter.bind(config);
    config.setIoAdapter = (adapter): void => {
      for (const { type, instance } of gatewaysOf(this.modules))
        if (this.isNew(instance)) this.prepareGateway(type, instance);
      if (this.isNew(adapter)) this.prepareAdapter(adapter as WebSocketAdapter<object, Client>);
      setAdapter(adapter);
    };
  }

  private isNew(part: object): boolean {
    return !this.prepared.has(part) && Boolean(this.prepared.add(part));
  }

  // `afterInit` is the one place where Nest says which server a gateway has got.
  private prepareGateway(type: Type, instance: { afterInit?(server: object): unknown }): void {
    scopeConnectionHooks(type, instance);
    const afterInit = instance.afterInit?.bind(instance);
    instance.afterInit = (server): unknown => {
      this.register(type, entranceOf(server));
      return afterInit?.(server);
    };
  }

  private register(type: Type, entrance: object): void {
    const known = this.gatewaysAt.get(entrance);
    this.gatewaysAt.set(entrance, [...(known ?? []), type]);
    if (known || guardEntrance(entrance, (request, payload) => this.judge(entrance, request, payload), this.log))
      return;
    this.log.warn(
      `The WebSocket adapter of ${type.name} is not supported, so its clients are anonymous and every protected handler is refused. Use socket.io or ws.`,
    );
  }

  private async judge(entrance: object, handshake: IncomingMessage, payload: unknown): Promise<Visit | RefusalCode> {
    const application = this.started();
    if (!application) return 'SERVICE_UNAVAILABLE';
    const gateways = this.policiesAt(entrance, application);
    const rules = gateways.flatMap((gateway) => [gateway.entrance.access, ...gateway.messages.values()]);
    const connection = new Connection(application, handshake, payload);
    const visit = new Visit(
      gateways,
      await connection.identify(mechanismsOfAny(rules, application.usualMechanisms)),
      connection,
    );
    return visit.refusal ?? visit;
  }

  private policiesAt(entrance: object, { gateways }: SocketServices): GatewayPolicy[] {
    return gateways.filter(({ type }) => this.gatewaysAt.get(entrance)?.includes(type));
  }

  private prepareAdapter(adapter: WebSocketAdapter<object, Client>): void {
    const bindDisconnect = adapter.bindClientDisconnect?.bind(adapter);
    const bindConnect = adapter.bindClientConnect.bind(adapter);
    adapter.bindClientConnect = (server, connect): unknown => {
      // Not in `afterInit`, where an error would not stop the boot.
      requireRecoveryHook(entranceOf(server));
      if (!this.started() && gatewaysOf(this.modules).length === 0)
        throw unsupportedVersion('@nestjs/websockets', 'known mark on its gateways', 'anyone could connect');
      return bindConnect(server, (client: Client, ...rest: unknown[]): unknown => {
        if (!visits.has(client) && !this.admitUnseen(server, client))
          return client.disconnect ? client.disconnect() : client.close?.();
        const visit = visits.get(client);
        if (visit && this.isNew(visit)) {
          visit.begin((code, mayReturn) => dismiss(client, code, mayReturn));
          bindDisconnect?.(client, () => visit.leave());
        }
        return Reflect.apply(connect, undefined, [client, ...rest]) as unknown;
      });
    };
    if (bindDisconnect) {
      adapter.bindClientDisconnect = (client, disconnected): unknown =>
        bindDisconnect(client, (...args: unknown[]): void => {
          const report = (): void => void Reflect.apply(disconnected, undefined, args);
          const visit = visits.get(client);
          if (visit) visit.afterMessages(report);
          else report();
        });
    }

    const bindMessages = adapter.bindMessageHandlers.bind(adapter);
    adapter.bindMessageHandlers = (client, handlers, transform): unknown => {
      const visit = visits.get(client);
      if (!visit) return bindMessages(client, handlers, transform);
      const checked = handlers.map((handler) => ({
        ...handler,
        callback: (...args: unknown[]): Promise<unknown> =>
          visit.receive(handler.message, () => handler.callback(...args)),
      }));
      return bindMessages(client, checked, transform);
    };
  }

  /** A client whose handshake did not pass the doorman is anonymous. */
  private admitUnseen(server: object, client: Client): boolean {
    const application = this.started();
    if (!application) return false;
    const visit = new Visit(this.policiesAt(entranceOf(server), application), { application, caller: undefined });
    if (visit.refusal === undefined) visits.set(client, visit);
    return visit.refusal === undefined;
  }
}
