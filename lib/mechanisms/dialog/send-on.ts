import type { AuthenticationStatus } from '../../context/authentication-status.js';
import { pageThatGoesOn } from '../../http/form-action.js';
import { encodeUrl } from '../../http/request-target.js';
import type { MessageContext } from '../contract/message-context.js';

/** Sends the browser on after a login. */
export function sendOn(call: MessageContext, url: string): AuthenticationStatus {
  const { application, request, response } = call.exchange;
  const location = application.publicUrl.external(url);
  // A redirect would still count as coming from the provider's site, and arrive without the new cookie.
  const losesCookie =
    application.sessionCookie.options.sameSite === 'strict' &&
    request.getHeader('sec-fetch-site') === 'cross-site' &&
    request.getHeader('sec-fetch-mode') === 'navigate';
  if (!losesCookie) return call.redirect(location);
  response.setStatus(200);
  response.setHeader('Content-Type', 'text/html; charset=utf-8');
  // The callback's URL holds the code.
  response.setHeader('Referrer-Policy', 'no-referrer');
  response.body = pageThatGoesOn(encodeUrl(location));
  return 'SEND_CONTINUE';
}
