import { type Access, both, onlyMechanisms, PUBLIC } from '../authorization/access.js';
import type { AccessMap } from '../authorization/resources/access-map.js';
import { isCatchAll } from '../authorization/resources/routes/route-table.js';
import { type Awaitable, andThen, isPromiseLike } from '../base/awaitable.js';
import { runInScope } from '../context/request-scope.js';
import { isMultipart } from '../http/body-fields.js';
import type { HttpPlatform } from '../http/http-platform.js';
import type { NativeRequest, NativeResponse } from '../http/native.js';
import { type ApplicationServices, Exchange } from '../mechanisms/contract/exchange.js';
import { takeOverCookies } from '../state/sessions/cookie-domain.js';
import { answer } from './answer.js';
import { Detour } from './detour.js';
import type { DialogEntry } from './dialog-entry.js';
import type { EndpointFinder } from './endpoint-finder.js';
import { EntryHook, type EntryVerdict, REPLACED, TO_ENDPOINT } from './entry-hook.js';
import type { AccessJudge } from './access-judge.js';
import { DRAFTED, httpError, type Refusal } from './refusal.js';

type Next = (error?: unknown) => void;

/** The steps that a request takes before it has a route. */
export class RequestStages {
  /** Whether `endpoints` has anything to do in this application. */
  readonly needsEndpoints: boolean;
  private readonly hook: EntryHook;
  private readonly detours = new WeakMap<Exchange, Detour>();

  constructor(
    private readonly application: ApplicationServices,
    private readonly platform: HttpPlatform,
    private readonly accessMap: AccessMap,
    private readonly dialogs: DialogEntry,
    private readonly accessJudge: AccessJudge,
    private readonly finder: EndpointFinder | undefined,
  ) {
    this.needsEndpoints = !accessMap.constraints.isEmpty || dialogs.isNeeded || finder !== undefined;
    this.hook = new EntryHook(accessMap, dialogs, accessJudge, finder);
  }

  /** Ahead of everything: opens the scope, replays a saved request and enforces the URL constraints. */
  entry(request: NativeRequest, response: NativeResponse, next: Next): void {
    const known = this.exchangeOf(request);
    if (known && this.detours.has(known)) return runInScope(known, next);
    known?.reenter(request, response);
    const exchange = known ?? new Exchange(this.application, this.platform, request, response);
    if (!known) {
      if (this.application.crossSite.frontends?.receive(exchange)) return this.refuse(exchange, DRAFTED, next);
      takeOverCookies(exchange);
    }
    if (!this.needsEndpoints) return runInScope(exchange, next);
    runInScope(exchange, () => {
      const judgement = this.hook.judge(exchange);
      if (judgement === undefined) next();
      else this.when(exchange, judgement, (verdict) => this.follow(exchange, verdict, next));
    });
  }

  /** After CORS, security headers and whatever else `main.ts` mounts: gives refusals, and serves what has no controller. */
  endpoints(request: NativeRequest, response: NativeResponse, next: Next): void {
    const exchange = this.exchangeOf(request);
    if (!exchange) return next();
    const detour = this.detours.get(exchange);
    if (!detour && this.serve(exchange, next)) return;
    // After a detour, an endpoint's post reaches a controller only as a GET, by a forward.
    if (exchange.pass.endpointOf) this.noteWhetherRouted(exchange, detour ? 'GET' : exchange.request.method);
    if (detour) {
      this.detours.delete(exchange);
      if (detour.arrive(request, response)) runInScope(exchange, () => this.finishDetour(exchange, detour, next));
    } else if (!exchange.standing.isAsked && (exchange.pass.endpointOf || this.mayBeLoginPost(exchange))) {
      this.decide(exchange, PUBLIC, next);
    } else if (this.mayBeMultipartLogin(exchange)) {
      this.when(exchange, exchange.request.loadParameters(), () => runInScope(exchange, next));
    } else {
      runInScope(exchange, next);
    }
  }

  /** For `SecurityMiddleware`: finds the caller now. */
  identify(request: NativeRequest, next: Next): void {
    const exchange = this.exchangeOf(request);
    if (!exchange) return next(httpError(500));
    const { method, path } = exchange.request;
    const foreseen = exchange.pass.openPath === path ? PUBLIC : this.accessMap.foresee(method, path);
    if (exchange.standing.isAsked || foreseen.denied || this.finder?.find(exchange)) return runInScope(exchange, next);
    this.decide(exchange, both(foreseen, onlyMechanisms(exchange.mechanisms)), next);
  }

  exchangeOf(request: NativeRequest): Exchange | undefined {
    const exchange = Exchange.of(request);
    return exchange?.application === this.application ? exchange : undefined;
  }

  private follow(exchange: Exchange, verdict: EntryVerdict, next: Next): void {
    if (verdict === undefined) return next();
    if (verdict === REPLACED || (verdict === DRAFTED && exchange.response.raw.headersSent)) return;
    const detour = new Detour(exchange, verdict === TO_ENDPOINT ? undefined : verdict);
    this.detours.set(exchange, detour);
    detour.start();
  }

  /** Gives false if the request is for no endpoint of a feature or a mechanism. */
  private serve(exchange: Exchange, next: Next): boolean {
    const endpoint = this.finder?.find(exchange);
    if (!endpoint) return false;
    runInScope(exchange, () =>
      this.when(exchange, endpoint.serve(), (outcome) => this.refuse(exchange, outcome, next)),
    );
    return true;
  }

  private finishDetour(exchange: Exchange, { refusal }: Detour, next: Next): void {
    if (refusal === undefined && this.serve(exchange, next)) return;
    this.when(exchange, refusal ?? this.accessJudge.decide(exchange, PUBLIC), (found) => {
      // An endpoint that lets its request go on has been steered past any controller.
      if (found === undefined) exchange.response.forwardTo = exchange.request.path;
      this.refuse(exchange, found ?? DRAFTED, next);
    });
  }

  /** A route for all paths, such as the page of a single-page application, was not written for a callback. */
  private noteWhetherRouted(exchange: Exchange, method: string): void {
    const routes = this.accessMap.routes.find(method, exchange.request.path);
    exchange.recognize({ isUnrouted: routes.every(({ path }) => isCatchAll(path)) });
  }

  /** The parsers of uploads run after the guard, too late for a mechanism. */
  private mayBeMultipartLogin({ request, standing }: Exchange): boolean {
    const mayBeLogin = this.dialogs.takesAnyPost && !standing.isAsked && request.method === 'POST';
    return mayBeLogin && isMultipart(request.getHeader('content-type'));
  }

  private mayBeLoginPost(exchange: Exchange): boolean {
    const { method, path } = exchange.request;
    const isUnrouted =
      this.dialogs.takesAnyPost && method === 'POST' && this.accessMap.routes.find(method, path).length === 0;
    if (isUnrouted !== exchange.pass.isUnrouted) exchange.recognize({ isUnrouted });
    return isUnrouted;
  }

  private decide(exchange: Exchange, access: Access, next: Next): void {
    runInScope(exchange, () => {
      const decision = andThen(exchange.request.loadParameters(), () => this.accessJudge.decide(exchange, access));
      this.when(exchange, decision, (refusal) =>
        refusal === undefined ? next() : this.refuse(exchange, refusal, next),
      );
    });
  }

  private refuse(exchange: Exchange, refusal: Refusal, next: Next): void {
    const error = answer(exchange, refusal);
    if (error) next(error);
  }

  private when<T>(exchange: Exchange, outcome: Awaitable<T>, act: (outcome: T) => void): void {
    if (!isPromiseLike(outcome)) return act(outcome);
    // Nothing of the platform's is on the stack to catch a fault.
    const abandon = (fault: unknown): void => {
      this.application.log.fault(fault);
      exchange.response.raw.destroy();
    };
    outcome.then((settled) => {
      try {
        act(settled);
      } catch (fault) {
        abandon(fault);
      }
    }, abandon);
  }
}
