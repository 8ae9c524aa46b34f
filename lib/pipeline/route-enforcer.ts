import type { ExecutionContext } from '@nestjs/common';
import { type AccessEnforcer, assignEnforcer } from '../authorization/access-enforcer.js';
import { type Access, AUTHENTICATED, both, DENIED, needsCaller, onlyMechanisms } from '../authorization/access.js';
import type { UrlConstraints } from '../authorization/resources/constraints/url-constraints.js';
import type { RoutePolicies } from '../authorization/resources/routes/route-policies.js';
import type { RoutePolicy } from '../authorization/resources/routes/route-policy.js';
import { isLiteralPath } from '../authorization/resources/routes/route-table.js';
import { isPromiseLike } from '../base/awaitable.js';
import type { NativeRequest } from '../http/native.js';
import { originForm, pathOf } from '../http/request-target.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { answer } from './answer.js';
import type { AccessJudge } from './access-judge.js';
import { httpError, type Refusal } from './refusal.js';
import type { Transport } from './transport.js';

const ADMITTED_BY = Symbol('admitted by');

/** Nest gives one context to all the guards of a call. */
type GuardContext = ExecutionContext & { [ADMITTED_BY]?: RouteEnforcer };

/** The guard's work. It has the last word, on the route that really matched. */
export class RouteEnforcer implements AccessEnforcer {
  constructor(
    private readonly policies: RoutePolicies,
    private readonly constraints: UrlConstraints,
    private readonly judge: AccessJudge,
    private readonly transports: ReadonlyMap<string, Transport>,
  ) {}

  enforce(context: GuardContext, guarded: boolean): boolean | Promise<boolean> {
    const isAdmitted = context[ADMITTED_BY] === this;
    if (isAdmitted && !guarded) return true;
    const policy = this.policies.get(context.getClass(), context.getHandler());
    // SecurityGuard adds to what the decorators say only when it is called by hand.
    const addsRule = guarded && policy.decidedBy === undefined;
    if (isAdmitted && !addsRule) return true;
    const declared = addsRule ? both(policy.access, AUTHENTICATED) : policy.access;

    if (context.getType() !== 'http') return this.handOver(context, declared);

    const request = context.getArgByIndex<NativeRequest>(0);
    const exchange = Exchange.of(request);
    if (!exchange) throw httpError(403);
    if (policy.takesResponse) exchange.lifetime.outliveResponse();
    exchange.application.decisions?.route(
      exchange,
      `${context.getClass().name}.${context.getHandler().name}`,
      policy.decidedBy,
    );
    const decision = this.judge.decide(exchange, this.accessFor(exchange, request, declared, policy));
    return isPromiseLike(decision)
      ? Promise.resolve(decision.then((refusal) => this.conclude(context, exchange, refusal)))
      : this.conclude(context, exchange, decision);
  }

  private handOver(context: GuardContext, access: Access): boolean | Promise<boolean> {
    assignEnforcer(context, this);
    const transport = this.transports.get(context.getType());
    if (!transport && (access.denied || needsCaller(access))) throw httpError(403);
    const note = (admitted: boolean): boolean => {
      if (admitted) context[ADMITTED_BY] = this;
      return admitted;
    };
    const verdict = transport ? transport.enforce(context, access) : true;
    return typeof verdict === 'boolean' ? note(verdict) : verdict.then(note);
  }

  // Middleware may have changed the URL or the method since the entry hook saw them.
  private accessFor(exchange: Exchange, request: NativeRequest, declared: Access, policy: RoutePolicy): Access {
    const { constraints } = this;
    if (constraints.isEmpty && exchange.pass.openPath === undefined) return declared;
    const { method, target, template } = exchange.platform.matchedRoute(request);
    const path = pathOf(originForm(target));
    if (path === exchange.pass.openPath && method === exchange.request.method) {
      // A route with parameters serves more than this page, and its handler may count on a caller.
      const isThePage = template !== undefined && isLiteralPath(template) && !policy.isOwnRule && !declared.denied;
      return isThePage ? onlyMechanisms(declared.mechanisms) : declared;
    }
    let access = constraints.accessFor(method, path) ?? DENIED;
    if (path !== exchange.request.path)
      access = both(access, constraints.accessFor(method, exchange.request.path) ?? DENIED);
    if (template !== undefined && template !== path && isLiteralPath(template))
      access = both(access, constraints.accessFor(method, template) ?? DENIED);
    return both(declared, access);
  }

  private conclude(
    context: GuardContext,
    exchange: Exchange,
    refusal: Refusal | undefined,
  ): boolean | Promise<boolean> {
    if (refusal === undefined) {
      if (exchange.isProtected) exchange.response.forbidCaching(exchange.lifetime.outlivesResponse);
      context[ADMITTED_BY] = this;
      return true;
    }
    const error = answer(exchange, refusal);
    if (error) throw error;
    // Nest would turn `false` into a 403 and show it to the filters, though the request has its answer.
    exchange.lifetime.waitFor(undefined);
    return new Promise(() => {});
  }
}
