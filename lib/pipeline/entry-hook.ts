import onHeaders from 'on-headers';
import { both, needsCaller, onlyMechanisms } from '../authorization/access.js';
import type { AccessMap } from '../authorization/resources/access-map.js';
import { type Awaitable, andThen, isPromiseLike } from '../base/awaitable.js';
import type { Substitute } from '../http/http-platform.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import type { DialogEntry } from './dialog-entry.js';
import type { AccessJudge } from './access-judge.js';
import type { EndpointFinder } from './endpoint-finder.js';
import { faultRefusal, httpError, type Refusal } from './refusal.js';

/** The request is for an endpoint, and must not meet what is mounted at its path. */
export const TO_ENDPOINT: unique symbol = Symbol('to endpoint');
/** Another request has been dispatched in its place. */
export const REPLACED: unique symbol = Symbol('replaced');

/** `undefined` lets the request go on. */
export type EntryVerdict = Refusal | typeof TO_ENDPOINT | typeof REPLACED | undefined;

/** What file servers send unless they are told otherwise. */
const DEFAULT_FILE_CACHING = 'public, max-age=0';

function keepOutOfCaches({ response: { raw } }: Exchange): undefined {
  onHeaders(raw, () => {
    if ((raw.getHeader('Cache-Control') ?? DEFAULT_FILE_CACHING) === DEFAULT_FILE_CACHING)
      raw.setHeader('Cache-Control', 'no-store');
  });
  return undefined;
}

function refuse(exchange: Exchange, refusal: Refusal): Refusal {
  return exchange.application.decisions?.verdict(exchange, refusal) ?? refusal;
}

/** Judges a request by its URL, ahead of everything that the application mounts. It answers nothing itself. */
export class EntryHook {
  constructor(
    private readonly accessMap: AccessMap,
    private readonly dialogs: DialogEntry,
    private readonly accessJudge: AccessJudge,
    private readonly finder: EndpointFinder | undefined,
  ) {}

  /** It never throws: a fault is a refusal. */
  judge(exchange: Exchange): Awaitable<EntryVerdict> {
    let replay: Awaitable<Substitute | undefined>;
    try {
      replay = this.dialogs.isNeeded ? this.dialogs.enter(exchange) : undefined;
    } catch (fault) {
      return faultRefusal(exchange, fault);
    }
    if (!isPromiseLike(replay)) return this.constrain(exchange, replay);
    return replay.then(
      (found) => this.constrain(exchange, found),
      (fault: unknown) => faultRefusal(exchange, fault),
    );
  }

  private constrain(exchange: Exchange, replay: Substitute | undefined): Awaitable<EntryVerdict> {
    if (replay) {
      exchange.dispatch(replay, 'replayed');
      return REPLACED;
    }
    const endpoint = this.finder?.find(exchange);
    if (endpoint) {
      return endpoint.enter().then(
        (isSteered) => (isSteered ? TO_ENDPOINT : undefined),
        (fault: unknown) => faultRefusal(exchange, fault),
      );
    }
    const { request, pass } = exchange;
    const { method, path } = request;
    if (method === 'OPTIONS') this.finder?.noticePreflight(exchange);
    const access = this.accessMap.constraints.accessFor(method, path);
    exchange.application.decisions?.constraints(exchange);
    if (access === undefined) return refuse(exchange, httpError(400));
    const isClosed = pass.openPath !== path && (access.denied || needsCaller(access));
    if (pass.endpointOf && !pass.forwarded) {
      // Nest's own CSRF protection would refuse a provider's post on the way.
      return isClosed || pass.expectsCrossSite ? andThen(request.loadParameters(), () => TO_ENDPOINT) : undefined;
    }
    if (pass.openPath !== path) this.accessJudge.narrow(exchange, access);
    if (!isClosed) return undefined;
    if (access.denied) return this.accessJudge.decide(exchange, access);

    const narrowing = this.accessMap.narrowsMechanisms ? this.accessMap.foresee(method, path).mechanisms : undefined;
    const decision = andThen(request.loadParameters(), () =>
      this.accessJudge.decide(exchange, both(access, onlyMechanisms(narrowing))),
    );
    return andThen(decision, (refusal) => refusal ?? keepOutOfCaches(exchange));
  }
}
