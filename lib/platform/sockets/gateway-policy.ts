import type { Type } from '@nestjs/common';
import { type Access, admits } from '../../authorization/access.js';
import type { RoutePolicies } from '../../authorization/resources/routes/route-policies.js';
import type { RoutePolicy } from '../../authorization/resources/routes/route-policy.js';
import type { SecurityScope } from '../../context/request-scope.js';
import { type RefusalCode, refusalCode } from '../../pipeline/transport.js';
import { methodsMarked, SOCKET_MESSAGE } from '../nest/handlers.js';

/** What the decorators say about one gateway. */
export class GatewayPolicy {
  readonly messages = new Map<unknown, Access>();
  /** The class's rule, or that of `handleConnection` if it has its own. */
  readonly entrance: RoutePolicy;

  constructor(
    readonly type: Type,
    policies: RoutePolicies,
  ) {
    this.entrance = policies.add(type, 'handleConnection', {});
    for (const { key, method, mark } of methodsMarked(type, SOCKET_MESSAGE))
      this.messages.set(mark, policies.add(type, key, method).access);
  }

  /** A caller whom one handler admits may connect, whatever the class asks. */
  refusalOf(scope: SecurityScope): RefusalCode | undefined {
    const { access, isOwnRule } = this.entrance;
    const hasHandler = !isOwnRule && [...this.messages.values()].some((each) => admits(each, scope.caller));
    return hasHandler ? undefined : refusalCode(access, scope);
  }
}

/**
 * The mechanisms to ask on behalf of several rules; `undefined` for the usual ones.
 * @param usual Those that a rule means if it names none.
 */
export function mechanismsOfAny(rules: readonly Access[], usual?: readonly string[]): readonly string[] | undefined {
  const lists = rules.map(({ mechanisms = usual }) => mechanisms);
  return lists.length > 0 && lists.every((list) => list !== undefined) ? [...new Set(lists.flat())] : undefined;
}
