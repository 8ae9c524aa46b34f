import { isDeepStrictEqual } from 'node:util';
import { HttpException } from '@nestjs/common';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Awaitable } from '../../base/awaitable.js';
import { OutageError } from '../../base/security-error.js';
import { runInScope } from '../../context/request-scope.js';
import type { HttpPlatform } from '../../http/http-platform.js';
import { RequestView } from '../../http/request-view.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { type ApplicationServices, Exchange } from '../../mechanisms/contract/exchange.js';
import { PasswordMemory } from '../../mechanisms/contract/password-memory.js';
import { takeOverCookies } from '../../state/sessions/cookie-domain.js';
import { type Moment, thisMoment } from '../../state/sessions/moment.js';
import type { Session } from '../../state/sessions/session-repository.js';
import { authorizationIn, copyOf, NO_PLATFORM, responseToNowhere, withoutAmbientCredentials } from './handshake.js';
import { Lease, type LeaseListener } from './leases/lease.js';
import { isSameLogin, paced, type Recheck, sessionKeyOfCaller, storedLogin } from './leases/recheck.js';

/** What a connection needs of its application. */
export interface ConnectionServices extends ApplicationServices {
  readonly platform: HttpPlatform | undefined;
  readonly authenticator: { validate(exchange: Exchange): Awaitable<unknown> };
}

/** A socket's handshake, which is shown to the mechanisms again for each message. */
export class Connection {
  /** Whether a page of an untrusted origin opened it. Only a token that the page itself sent counts then. */
  readonly isForeign: boolean;
  private readonly headers: IncomingHttpHeaders;
  private readonly address: string | undefined;
  private readonly passwords = new PasswordMemory();
  /** One for each caller whom the handshake has named: it may carry a token beside a cookie. */
  private readonly leases = new Map<string, Lease>();
  private state: 'new' | 'open' | 'closed' = 'new';
  private listener: LeaseListener | undefined;

  /** @param payload socket.io's `auth` or graphql-ws's `connectionParams`, with an `authorization` or a `token`. */
  constructor(
    private readonly application: ConnectionServices,
    private readonly handshake: IncomingMessage,
    payload?: unknown,
  ) {
    const request = new RequestView(copyOf(handshake, handshake.headers));
    // Engine.IO's JSONP polling is a script tag, which any site may add and which sends no Origin.
    this.isForeign = !application.crossSite.isTrusted(request) || ('EIO' in request.query && 'j' in request.query);
    this.address = handshake.socket && application.platform?.addressOf(handshake);
    const authorization = authorizationIn(payload);
    const headers = { ...handshake.headers, ...(authorization && { authorization }) };
    this.headers = this.isForeign ? withoutAmbientCredentials(headers) : headers;
    if (this.isForeign && headers.cookie !== undefined) {
      application.log.warnOnce(
        'cross-site socket',
        'The cookies of a socket from another origin were ignored. If that origin is yours, list it in frontendOrigins or csrf.trustedOrigins, or behind a proxy set baseURL.',
      );
    }
  }

  /** Starts to check its callers in the background. */
  open(listener?: LeaseListener): void {
    this.listener = listener;
    this.state = 'open';
    for (const lease of this.leases.values()) lease.open(listener);
  }

  close(): void {
    this.state = 'closed';
    for (const lease of this.leases.values()) lease.close();
  }

  /** Who is calling now. It never rejects: a fault gives an anonymous scope, which `refusalCode` tells apart. */
  async identify(mechanisms?: readonly string[]): Promise<Exchange> {
    const began = thisMoment();
    const exchange = await this.ask(this.exchangeFor(mechanisms, false));
    const { caller } = exchange;
    if (caller) exchange.lifetime.limitTo(await this.leaseFor(exchange, caller, began));
    return exchange;
  }

  /**
   * How to ask for this caller again. If the mechanisms do not name the caller a second time, as with a ticket that is
   * good once, only the identity stores can be asked, after a change.
   */
  async recheckOf(caller: Caller, mechanisms: readonly string[] | undefined): Promise<Recheck> {
    const recheck = (): Promise<Caller | undefined> => this.recheck(mechanisms);
    const isRepeatable = await recheck().then(
      (again) => isSameLogin(again, caller),
      (fault: unknown) => fault instanceof OutageError,
    );
    if (isRepeatable) return paced(recheck);
    return async (known, hasChanged) => (hasChanged ? this.application.logins.accounts.reload(known) : known);
  }

  private async leaseFor(exchange: Exchange, caller: Caller, began: Moment): Promise<Lease> {
    const { mechanisms } = exchange;
    const key = JSON.stringify([caller.mechanism, caller.source, caller.name]);
    const kept = (): Lease | undefined => (this.leases.get(key)?.resume(caller) ? this.leases.get(key) : undefined);
    const known = kept();
    if (known) return known;
    const session = sessionKeyOfCaller(exchange);
    const recheck =
      session === undefined ? await this.recheckOf(caller, mechanisms) : this.recheckOfSession(session, mechanisms);
    const meanwhile = kept();
    if (meanwhile) return meanwhile;
    const lease = new Lease(this.application, caller, began, recheck, session);
    this.leases.set(key, lease);
    if (this.state === 'open') lease.open(this.listener);
    if (this.state === 'closed') lease.close();
    return lease;
  }

  /** A logout is seen in the next round, whether or not the mechanisms are asked in it. */
  private recheckOfSession(key: string, mechanisms: readonly string[] | undefined): Recheck {
    let session: Session | undefined;
    const ask = paced(() => this.recheck(mechanisms, session));
    return async (known, hasChanged) => {
      const before = session?.content.reload?.loaded;
      session = await storedLogin(this.application, key);
      return session && ask(known, hasChanged || !isDeepStrictEqual(session.content.reload?.loaded, before));
    };
  }

  private async recheck(mechanisms: readonly string[] | undefined, session?: Session): Promise<Caller | undefined> {
    const exchange = this.exchangeFor(mechanisms, true);
    exchange.session.adopt(session?.record.kind === 'pair' ? undefined : session);
    const { caller, standing } = await this.ask(exchange);
    if (!caller && standing.fault) throw standing.fault;
    return caller;
  }

  private exchangeFor(mechanisms: readonly string[] | undefined, isRecheck: boolean): Exchange {
    const request = copyOf(this.handshake, this.headers, this.address);
    const origin = { passwords: this.passwords, isRecheck, mechanisms };
    const exchange = new Exchange(this.application, NO_PLATFORM, request, responseToNowhere(request), origin);
    takeOverCookies(exchange);
    return exchange;
  }

  private async ask(exchange: Exchange): Promise<Exchange> {
    const { application } = this;
    try {
      await runInScope(exchange, () => application.authenticator.validate(exchange));
    } catch (error) {
      exchange.standing.dismiss();
      if (error instanceof HttpException && error.getStatus() < 500) return exchange;
      // A background check logs its own fault, and the trial of one at the handshake is allowed to fail.
      if (!exchange.connection?.isRecheck) application.log.fault(error);
      exchange.standing.fail(error instanceof Error ? error : new Error('A mechanism failed', { cause: error }));
    }
    return exchange;
  }
}
