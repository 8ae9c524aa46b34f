import type { ModulesContainer } from '@nestjs/core';
import { restricts } from '../../authorization/access.js';
import { callRules, isController } from '../../authorization/method-guard.js';
import {
  classOf,
  methodAt,
  methodsOf,
  nameOf,
  type Place,
  prototypeChain,
  prototypeOf,
} from '../../authorization/places.js';
import { BY_GUARD } from '../../authorization/resources/routes/route-policy.js';
import {
  accessOfAll,
  allMethodRules,
  classRule,
  opens,
  type Rule,
  RULE_KINDS,
  ruleAt,
  rulesOf,
} from '../../authorization/role-rules.js';
import { controllersOf, gatewaysOf, isControllerHandler } from '../../platform/nest/handlers.js';
import { isProviderHandler, providersOf } from '../../platform/nest/providers.js';
import { guardsOf, hasSecurityGuard } from '../../platform/nest/route-marks.js';

const NO_ROUTE =
  'reaches no route, so it has no effect. If a decorator such as @TsRestHandler makes routes from this method, put the rule directly below that decorator. If the method is no handler, move it to a service.';
const NO_HANDLERS = 'has no effect, since the controller has no route.';
const NO_METHODS =
  "has no effect, since it covers no method. A class's rule does not cover functions in fields, getters, static methods or lifecycle hooks, nor the controllers and providers of a module.";
const NO_GUARDS = "has no effect, since Nest runs guards only for handlers. On a service, use @RolesAllowed('**').";
const NO_ROLES = "has no effect by itself on a service. Add @RolesAllowed('**'), or a narrower rule.";

function isHandler(prototype: object, method: object | undefined): boolean {
  return (
    method !== undefined && (isProviderHandler(method) || (isController(prototype) && isControllerHandler(method)))
  );
}

/** Which rules of one application guard something. A rule that several classes share need do so in only one. */
class RuleAccount {
  /** A rule, or the list of guards that holds a `SecurityGuard`. */
  private readonly atWork = new Set<object>();
  private readonly doubts = new Map<object, string>();

  get warnings(): string[] {
    return [...this.doubts].filter(([rule]) => !this.atWork.has(rule)).map(([, warning]) => warning);
  }

  addClass(prototype: object, isGateway: boolean): void {
    const type = classOf(prototype);
    const methods = methodsOf(prototype);
    const hasHandlers = isGateway || methods.some(({ method }) => isHandler(prototype, method));
    for (const { method, ...place } of methods) {
      const handles = isHandler(prototype, method) || (isGateway && place.key === 'handleConnection');
      this.addMethod(prototype, place, method, handles);
    }

    const isService = !isController(prototype);
    if (hasSecurityGuard(type))
      this.note(
        guardsOf(type),
        hasHandlers,
        `${BY_GUARD} on ${nameOf(prototype)}`,
        isService ? NO_GUARDS : NO_HANDLERS,
      );
    for (const rule of RULE_KINDS.flatMap((kind) => classRule(kind, prototype) ?? [])) {
      if (opens(rule)) continue;
      // It is a default, which every method may have replaced.
      const isDefault = isService && methods.some(({ key }) => restricts(accessOfAll(callRules(prototype, key))));
      const isOpened =
        isService && restricts(rule.access) && methods.some(({ key }) => callRules(prototype, key).some(opens));
      const reason = !isService ? NO_HANDLERS : restricts(rule.access) ? NO_METHODS : NO_ROLES;
      this.noteRule(rule, hasHandlers || isDefault || isOpened, reason);
    }
  }

  private addMethod(prototype: object, { target, key }: Place, method: object, handles: boolean): void {
    const isService = !isController(prototype);
    if (hasSecurityGuard(method))
      this.note(guardsOf(method), handles, `${BY_GUARD} on ${nameOf(target, key)}`, isService ? NO_GUARDS : NO_ROUTE);

    // An override without a route's decorator is how a subclass takes an inherited route away.
    const wasHandler = prototypeChain(prototype).some((link) => isHandler(prototype, methodAt(link, key)));
    for (const rule of allMethodRules(prototype, key)) {
      if (!handles && wasHandler && ruleAt(rule.kind, target, key) !== rule) continue;
      const rules = isService ? callRules(prototype, key) : [];
      const isChecked = rules.some((each) => opens(each) || restricts(each.access));
      this.noteRule(rule, handles || isChecked, isService ? NO_ROLES : NO_ROUTE);
    }
  }

  private noteRule(rule: Rule, works: boolean, reason: string): void {
    this.note(rule, works, `${rule.label} on ${rule.site}`, reason);
  }

  private note(rule: object, works: boolean, subject: string, reason: string): void {
    if (works) this.atWork.add(rule);
    else if (!this.doubts.has(rule)) this.doubts.set(rule, `${subject} ${reason}`);
  }
}

/** Names each rule on the application's controllers and providers that guards nothing. */
export function idleRules(modules: ModulesContainer): string[] {
  const account = new RuleAccount();
  const controllers = controllersOf(modules).map(prototypeOf);
  const gateways = gatewaysOf(modules).map(({ type }) => prototypeOf(type));
  const providers = providersOf(modules).map(({ prototype }) => prototype);
  for (const prototype of new Set([...controllers, ...providers]))
    account.addClass(prototype, gateways.includes(prototype));
  return account.warnings;
}

/** A service may be shared with an application that has other mechanisms, so this does not stop the boot. */
export function unknownMechanisms(modules: ModulesContainer, known: readonly string[]): string[] {
  if (known.length === 0) return [];
  return providersOf(modules)
    .flatMap(({ prototype }) => rulesOf(prototype))
    .filter(({ access }) => access.mechanisms?.some((name) => !known.includes(name)))
    .map(
      ({ label, site }) =>
        `${label} on ${site} names a mechanism that the application does not have. The mechanisms are: ${known.join(', ')}.`,
    );
}
