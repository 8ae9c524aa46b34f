import { cookieValues, MAX_COOKIE_VALUES } from '../../../http/cookie-values.js';
import { warnOfSecureCookie } from '../../../http/secure-cookie-warning.js';
import type { TokenKeeper } from '../../../state/remember-me/token-keeper.js';
import type { Exchange } from '../../contract/exchange.js';
import type { TokenCookie } from '../../contract/message-context.js';
import { refuseForgery } from '../../contract/refuse-forgery.js';

// The boot has made sure that there is a store.
export function tokensOf({ application }: Exchange): TokenKeeper {
  return application.logins.tokens as TokenKeeper;
}

/** Ends the tokens in the request's cookies of this name. Gives false if it carries none. */
export async function removeTokens(exchange: Exchange, name: string): Promise<boolean> {
  const tokens = cookieValues(exchange.request, name).slice(0, MAX_COOKIE_VALUES);
  if (tokens.length === 0) return false;
  refuseForgery(exchange);
  await exchange.note(`forget ${name}`, () => Promise.all(tokens.map((token) => tokensOf(exchange).remove(token))));
  return true;
}

export function setTokenCookie(exchange: Exchange, { name, ...options }: TokenCookie, token: string): void {
  const { application, request, response } = exchange;
  if (options.secure)
    warnOfSecureCookie('rememberMe.cookieSecureOnly', request, application.publicUrl, application.log);
  response.setCookie(name, token, options);
}
