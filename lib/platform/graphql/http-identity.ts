import onHeaders from 'on-headers';
import { type Access, both, needsCaller, needsNewSearch, onlyMechanisms } from '../../authorization/access.js';
import { type Awaitable, andThen } from '../../base/awaitable.js';
import type { NativeRequest } from '../../http/native.js';
import { markAsCall } from '../../http/request-kind.js';
import { Exchange } from '../../mechanisms/contract/exchange.js';
import { statusOf } from './field-error.js';
import type { Identity, IdentitySource } from './identity.js';

/** Runs the mechanisms. A refusal is an error, or a symbol for the answer that a mechanism has drafted. */
export type Decide = (exchange: Exchange, access: Access) => Awaitable<Error | symbol | undefined>;

/** The same request with no caller yet. It inherits from the real one, which stays tied to its own exchange. */
function twinOf({ application, platform, request, response }: Exchange): Exchange {
  const native = Object.create(request.native, {
    raw: { value: Object.create(request.raw) as object },
    user: { value: undefined, writable: true, configurable: true },
  }) as NativeRequest;
  const twin = new Exchange(application, platform, native, response.native);
  twin.response.partitionsCookies = response.partitionsCookies;
  markAsCall(twin.request.raw);
  return twin;
}

/** The caller of the GraphQL operations of one HTTP request. */
export class HttpIdentity implements IdentitySource {
  private identity: Awaitable<Identity> | undefined;
  private readonly narrowed = new Map<string, Awaitable<Identity>>();
  readonly constraint: Access;
  private isPrivate = false;

  constructor(
    private readonly exchange: Exchange,
    private readonly decide: Decide,
  ) {
    this.constraint = onlyMechanisms(exchange.mechanisms);
    markAsCall(exchange.request.raw);
    const { raw } = exchange.response;
    // As the headers leave, because Apollo writes its own Cache-Control from the schema's hints.
    onHeaders(raw, () => {
      if (this.isPrivate || exchange.caller) raw.setHeader('Cache-Control', 'no-store');
    });
  }

  identify(access: Access): Awaitable<Identity> {
    const { exchange } = this;
    this.isPrivate ||= access.denied || needsCaller(access);
    this.identity ??= exchange.standing.isAsked
      ? this.outcome(exchange, undefined)
      : andThen(this.authenticate(exchange, this.constraint), (identity) => (this.identity = identity));
    return andThen(this.identity, (identity) =>
      needsNewSearch(access, exchange.mechanisms, exchange) ? this.narrow(access) : identity,
    );
  }

  /** A request may carry a second credential, such as a token beside a cookie, for a field that takes only that one. */
  private narrow({ mechanisms }: Access): Awaitable<Identity> {
    const key = JSON.stringify(mechanisms);
    const identity =
      this.narrowed.get(key) ??
      this.authenticate(twinOf(this.exchange), both(this.constraint, onlyMechanisms(mechanisms)));
    this.narrowed.set(key, identity);
    return identity;
  }

  private authenticate(exchange: Exchange, access: Access): Awaitable<Identity> {
    return andThen(this.decide(exchange, access), (refusal) => this.outcome(exchange, refusal));
  }

  private outcome(exchange: Exchange, refusal: Error | symbol | undefined): Identity {
    const { response, application } = exchange;
    const { fault } = exchange.standing;
    if (refusal === undefined) return { scope: exchange, failure: fault && statusOf(fault) };
    const drafted = (response.status ?? 0) >= 400 ? response.status : 401;
    const failure = typeof refusal === 'symbol' ? drafted : statusOf(refusal);
    if (failure === 500 && typeof refusal !== 'symbol') application.log.fault(refusal);
    response.discard();
    this.isPrivate = true;
    return { scope: exchange, failure };
  }
}
