import { quote } from '../base/security-log.js';
import { isSafeMethod } from '../http/request-kind.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';

/** Says once why nobody can log in, if a page of the login has turned out to need a caller. */
export function warnOfClosedPage({ request, application, pass, isProtected, caller }: Exchange): void {
  const { openPath, endpointOf } = pass;
  if (openPath !== request.path || endpointOf || !isProtected || caller || !isSafeMethod(request.method)) return;
  application.log.warnOnce(
    'closed login page',
    `The login page or error page ${quote(request.path)} needs a login itself, since its route has a rule of its own, ` +
      'a wildcard or a parameter. Give the page a route with @PermitAll().',
  );
}
