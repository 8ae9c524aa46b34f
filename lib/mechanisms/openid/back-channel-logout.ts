import { recordKey } from '../../base/ids.js';
import { isJsonObject } from '../../base/json.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import { TokenRefusal } from '../provider/provider.js';
import { logoutTag } from './accept-tokens.js';
import type { ProviderClient } from './provider-client.js';
import { demand, verifyForClient } from './token-checks.js';

const EVENT = 'http://schemas.openid.net/event/backchannel-logout';
const MAX_AGE_MS = 60 * 60_000;

/** The tags of the sessions that a logout token ends (Back-Channel Logout §2.6). */
async function tagsOf(client: ProviderClient, token: string, requiresType: boolean): Promise<string[]> {
  const { claims, header, issuer } = await verifyForClient(client, token, 'logout token');
  const { sid, sub, events, nonce, iat } = claims;
  demand(!requiresType || /^(application\/)?logout\+jwt$/i.test(header.typ ?? ''), 'the token is not typed logout+jwt');
  demand(isJsonObject(events) && isJsonObject(events[EVENT]), 'the token lacks the logout event');
  demand(nonce === undefined, 'the token has a nonce, as an ID token has');
  demand(Date.now() - (iat as number) * 1000 < MAX_AGE_MS, 'the token is too old');
  demand(typeof sid === 'string' || typeof sub === 'string', 'the token has neither sid nor sub');
  const bySubject =
    typeof sub === 'string'
      ? [logoutTag(client, issuer, typeof sid === 'string' ? 'sub without sid' : 'sub', sub)]
      : [];
  return typeof sid === 'string' ? [logoutTag(client, issuer, 'sid', sid), ...bySubject] : bySubject;
}

async function endSessions({ exchange }: MechanismCall, token: string, tags: readonly string[]): Promise<void> {
  const { sessionStore, logins } = exchange.application;
  // A token that comes again must not end the sessions that have begun since. Its signature has several spellings.
  const key = recordKey('logout token', token.slice(0, token.lastIndexOf('.')));
  if (await sessionStore.get(key)) return;
  await logins.endTagged(tags, 'providerLogout');
  const touchedAt = Date.now();
  await sessionStore.create({
    key,
    kind: 'logout',
    revision: 0,
    touchedAt,
    expiresAt: touchedAt + 2 * MAX_AGE_MS,
    tags: [],
    payload: '',
  });
}

/** Answers the provider's post: 200 for a good token, also if nobody was logged in, and 400 for a bad one. */
export async function backChannelLogout(
  call: MechanismCall,
  client: ProviderClient,
  requiresType: boolean,
): Promise<AuthenticationStatus> {
  const { request, response, application } = call.exchange;
  try {
    const token = request.getPostedParameter('logout_token');
    demand(token !== undefined, 'the request has no logout_token');
    await endSessions(call, token, await tagsOf(client, token, requiresType));
    response.setStatus(200);
    return 'SEND_CONTINUE';
  } catch (error) {
    if (!(error instanceof TokenRefusal)) throw error;
    application.log.warn(`A back-channel logout was refused: ${error.message}`);
    call.exchange.reportFailure(error.message);
    response.setStatus(400);
    response.setHeader('Content-Type', 'application/json');
    response.body = '{"error":"invalid_request"}';
    return 'SEND_FAILURE';
  }
}
