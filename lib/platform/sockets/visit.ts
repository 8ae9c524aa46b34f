import type { Type } from '@nestjs/common';
import { filter, isObservable, takeUntil, timer } from 'rxjs';
import { runHeld, type SecurityScope } from '../../context/request-scope.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Tenure } from '../../mechanisms/contract/caller-lifetime.js';
import { Exchange } from '../../mechanisms/contract/exchange.js';
import type { RefusalCode } from '../../pipeline/transport.js';
import { bindToScope } from '../connections/bind-to-scope.js';
import type { Connection } from '../connections/connection.js';
import { isSameLogin } from '../connections/leases/recheck.js';
import { type GatewayPolicy, mechanismsOfAny } from './gateway-policy.js';

const UNHEARD_STREAM_MS = 1000;
const WHILE_HELD: Tenure = { covers: () => true, isClosed: true, hold: () => () => {} };

/** By Nest's `client`: a socket.io `Socket` or a ws `WebSocket`. */
export const visits = new WeakMap<object, Visit>();

/** One client's stay with the gateways that share a server or a namespace. */
export class Visit {
  /** Set if every gateway refuses the client. */
  readonly refusal: RefusalCode | undefined;
  private readonly refusals: ReadonlyMap<Type, RefusalCode | undefined>;
  private turn: Promise<unknown> = Promise.resolve();
  private starting = 0;
  private hasLeft = false;

  /**
   * @param scope Who made the handshake.
   * @param connection Absent with an adapter whose handshake cannot be read. Its clients are anonymous.
   */
  constructor(
    private readonly gateways: readonly GatewayPolicy[],
    readonly scope: SecurityScope,
    private readonly connection?: Connection,
  ) {
    const refusals = gateways.map((gateway) => gateway.refusalOf(scope));
    this.refusals = new Map(gateways.map(({ type }, index) => [type, refusals[index]]));
    const code = refusals.includes(undefined) ? undefined : refusals[0];
    this.refusal = code === 'UNAUTHENTICATED' && connection?.isForeign ? 'FORBIDDEN' : code;
  }

  /** Why this gateway would have refused the handshake, had it been alone. */
  refusalBy(gateway: Type): RefusalCode | undefined {
    return this.refusals.get(gateway);
  }

  /** Call it once the client is connected. It is dismissed if its login ends, or no longer admits it. */
  begin(dismiss: (code: RefusalCode, mayReturn: boolean) => void): void {
    const first = this.scope.caller;
    this.connection?.open((latest) => {
      if (this.hasLeft) return;
      if (latest === 'unanswered') dismiss('SERVICE_UNAVAILABLE', true);
      else if (typeof latest === 'string') dismiss('UNAUTHENTICATED', latest === 'lapsed' || this.admitsStrangers());
      else if (isSameLogin(first, latest) && this.isDemoted(latest)) dismiss('FORBIDDEN', this.admitsStrangers());
    });
  }

  leave(): void {
    this.hasLeft = true;
    // Not at once: the teardown of the client's streams is still to run.
    this.afterMessages(() => queueMicrotask(() => this.connection?.close()));
  }

  /** Calls back once the handlers of all that the client has sent have started. */
  afterMessages(callback: () => void): void {
    if (this.starting === 0) callback();
    else void this.turn.then(() => setImmediate(callback));
  }

  /** `handleDisconnect` must know who has left even if the login has ended. What it leaves running gets no caller. */
  farewellScope(): SecurityScope {
    return this.scope instanceof Exchange ? this.scope.copy(WHILE_HELD) : this.scope;
  }

  /** Finds the caller anew, and starts the handlers in the order in which their messages came. */
  async receive(message: unknown, handle: () => unknown): Promise<unknown> {
    const mechanisms = mechanismsOfAny(this.gateways.flatMap(({ messages }) => messages.get(message) ?? []));
    const identified = this.turn.then<SecurityScope>(() => this.connection?.identify(mechanisms) ?? this.scope);
    this.turn = identified;
    this.starting++;
    const scope = await identified;
    // Nest's guards take some turns of the microtask queue.
    setImmediate(() => this.starting--);
    const { caller } = scope;
    const result = await runHeld(scope, handle);
    if (!isObservable(result)) return result;
    // What a caller's stream gives while that caller does not count was not filtered for anyone.
    const stream = bindToScope(result.pipe(filter(() => !caller || scope.caller !== undefined)), scope);
    if (!this.hasLeft) return stream;
    // The adapter has stopped listening, and a handler behind an interceptor starts only when something subscribes.
    stream
      .pipe(takeUntil(timer(UNHEARD_STREAM_MS)))
      .subscribe({ error: (fault) => scope.application?.log.fault(fault) });
    return undefined;
  }

  private admitsStrangers(): boolean {
    const scope = { application: this.scope.application, caller: undefined };
    return this.gateways.some((gateway) => !gateway.refusalOf(scope));
  }

  private isDemoted(caller: Caller): boolean {
    const scope = { application: this.scope.application, caller };
    return this.gateways.some((gateway) => !this.refusalBy(gateway.type) && gateway.refusalOf(scope));
  }
}
