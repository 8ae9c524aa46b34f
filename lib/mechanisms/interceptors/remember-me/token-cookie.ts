import { cookieValues, MAX_COOKIE_VALUES } from '../../../http/cookie-values.js';
import { warnOfSecureCookie } from '../../../http/secure-cookie-warning.js';
import type { TokenKeeper } from '../../../state/remember-me/token-keeper.js';
import { nameWithDomain } from '../../../state/sessions/session-options.js';
import type { Exchange } from '../../contract/exchange.js';
import type { TokenCookie } from '../../contract/message-context.js';
import { refuseForgery } from '../../contract/refuse-forgery.js';

// The boot has made sure that there is a store.
export function tokensOf({ application }: Exchange): TokenKeeper {
  return application.logins.tokens as TokenKeeper;
}

/** With `session.cookieDomain`, the cookie's name may differ from the one that was configured, which an older one has. */
function sharedName({ application }: Exchange, name: string): string {
  return application.sessionCookie.options.domain === undefined ? name : nameWithDomain(name);
}

/** The token that the request presents. One that has the domain outranks an older one of this host. */
export function presentedToken(exchange: Exchange, name: string): string | undefined {
  const { request, response, application } = exchange;
  if (application.sessionCookie.options.domain === undefined) return request.getCookie(name);
  // Two of one name log nobody in, so the host's own has to go.
  if (cookieValues(request, name).length > 1) response.clearCookie(name, { secure: /^__(Host|Secure)-/i.test(name) });
  return request.getCookie(sharedName(exchange, name)) || request.getCookie(name);
}

function tokensIn(exchange: Exchange, name: string): readonly string[] {
  const shared = sharedName(exchange, name);
  const tokens = cookieValues(exchange.request, name);
  return shared === name ? tokens : [...cookieValues(exchange.request, shared), ...tokens];
}

/** Ends the tokens in the request's cookies of this name. Gives false if it carries none. */
export async function removeTokens(exchange: Exchange, name: string): Promise<boolean> {
  const tokens = tokensIn(exchange, name).slice(0, MAX_COOKIE_VALUES);
  if (tokens.length === 0) return false;
  refuseForgery(exchange);
  await exchange.note(`forget ${name}`, () => Promise.all(tokens.map((token) => tokensOf(exchange).remove(token))));
  return true;
}

export function setTokenCookie(exchange: Exchange, { name, ...options }: TokenCookie, token: string): void {
  const { application, request, response } = exchange;
  if (options.secure)
    warnOfSecureCookie('rememberMe.cookieSecureOnly', request, application.publicUrl, application.log);
  const { domain } = application.sessionCookie.options;
  if (domain !== undefined && cookieValues(request, name).length > 0) response.clearCookie(name, options);
  response.setCookie(sharedName(exchange, name), token, { ...options, domain });
}

export function clearTokenCookie(exchange: Exchange, { name, ...options }: Omit<TokenCookie, 'maxAge'>): void {
  const { domain } = exchange.application.sessionCookie.options;
  exchange.response.clearCookie(name, options);
  if (domain !== undefined) exchange.response.clearCookie(sharedName(exchange, name), { ...options, domain });
}
