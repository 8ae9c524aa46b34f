import type { ModulesContainer } from '@nestjs/core';
import { admits } from '../../authorization/access.js';
import type { RoutePolicies } from '../../authorization/resources/routes/route-policies.js';
import type { SecurityLog } from '../../base/security-log.js';
import { controllersOf, MESSAGE_PATTERN, methodsMarked } from './handlers.js';

/** Names the protected handlers of microservices, whose messages carry no caller. */
export function warnOfUnsupported(modules: ModulesContainer, policies: RoutePolicies, log: SecurityLog): void {
  const refused = controllersOf(modules).flatMap((type) =>
    methodsMarked(type, MESSAGE_PATTERN)
      .filter(({ method }) => !admits(policies.get(type, method as () => void).access, undefined))
      .map(({ key }) => `${type.name}.${key}`),
  );
  if (refused.length === 0) return;
  log.warnOnce(
    'unsupported transport',
    `Microservice transports are not supported, so every message to these protected handlers is refused: ${refused.join(', ')}. To let messages in, mark the handler @PermitAll(), check the sender yourself and use SecurityContext.runAs().`,
  );
}
