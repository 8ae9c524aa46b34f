import type { Awaitable } from '../../base/awaitable.js';
import type { JsonObject } from '../../base/json.js';
import { isSafeMethod } from '../../http/request-kind.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import { MessageContext } from '../contract/message-context.js';
import { type SavedRequest, captureRequest, loadSavedRequest, continuationOf } from './saved-request.js';

/**
 * The request that a login at a provider should come back to. Within `SecurityContext.authenticate` that is what the login
 * page interrupted, and not the button.
 * @param keepsBody Whether a post is worth keeping. Default: no.
 */
export async function requestToReturnTo(
  context: HttpMessageContext,
  keepsBody?: () => Awaitable<boolean>,
): Promise<SavedRequest | undefined> {
  const { exchange, parameters } = MessageContext.of(context);
  if (!parameters)
    return isSafeMethod(exchange.request.method) || (await keepsBody?.()) ? captureRequest(exchange) : undefined;
  const saved = await loadSavedRequest(exchange);
  return keepsBody || saved?.body === undefined ? saved : undefined;
}

/** The `continueAt` and the `session.dialog` with which `logIn` takes this caller back to a saved request. */
export function returnTo(
  context: HttpMessageContext,
  saved: SavedRequest | undefined,
  caller: Caller,
): Promise<{ url: string | undefined; dialog: JsonObject }> {
  return continuationOf(MessageContext.of(context).exchange, saved, caller);
}
