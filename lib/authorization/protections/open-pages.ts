import type { PublicUrl } from '../../http/public-url.js';
import { pathOf } from '../../http/request-target.js';
import type { DialogPages } from '../../mechanisms/contract/mechanism-traits.js';
import { localUrlOf } from '../../mechanisms/interceptors/login-to-continue/login-pages.js';
import { type Access, onlyMechanisms } from '../access.js';
import { type Route, isLiteralPath } from '../resources/routes/route-table.js';

/** The path of a page that is constant and on this site. */
export function pagePath(page: DialogPages['loginPage']): string | undefined {
  const url = page.constant && localUrlOf(page.constant);
  return url ? pathOf(url) : undefined;
}

/** Whether a request is for a login page or an error page, which no general rule closes. */
export function isOpenPage(
  dialogs: readonly DialogPages[],
  publicUrl: PublicUrl,
  method: string,
  path: string,
): boolean {
  const reads = method === 'GET' || method === 'HEAD';
  if (!reads && method !== 'POST') return false;
  return dialogs
    .flatMap(({ loginPage, errorPage }) => (reads ? [loginPage, errorPage] : [loginPage]))
    .map(pagePath)
    .some((page) => page === path || page === publicUrl.external(path));
}

/** Whether a route that serves an open page is open with it. */
export function opensWithPage({ path, policy }: Route): boolean {
  return isLiteralPath(path) && !policy.isOwnRule && !policy.access.denied;
}

/** What a route's own policy asks. */
export function policyAccess(route: Route, atOpenPage: boolean): Access {
  const { access } = route.policy;
  return atOpenPage && opensWithPage(route) ? onlyMechanisms(access.mechanisms) : access;
}
