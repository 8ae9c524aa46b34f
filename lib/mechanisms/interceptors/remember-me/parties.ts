import type { LoginOrigin } from '../../../state/remember-me/token-keeper.js';
import type { OpenSession } from '../../../state/sessions/browser-session.js';
import type { Attributes } from '../../../state/sessions/session-format.js';
import type { Parties } from '../../contract/mechanism-traits.js';
import type { MessageContext } from '../../contract/message-context.js';

/** The party of a bearer mechanism starts so. Sessions and remember-me tokens store it. */
export function isApiParty(party: string | undefined): boolean {
  return party?.startsWith('api:') === true;
}

/** Ties the session that a token is about to start to this request's party. */
export async function bindSession(parties: Parties, call: MessageContext): Promise<void> {
  const party = await parties.of(call);
  if (party !== undefined) call.sessionStart = { data: { party } };
}

/** A session with a provider's tokens has its party, the client, beside them. */
export function partyIn(data: Attributes | undefined): string | undefined {
  return (data?.openid as { client?: string } | undefined)?.client ?? (data?.party as string | undefined);
}

export function originOf({ caller, content }: OpenSession): LoginOrigin {
  return { source: caller?.source ?? '', party: partyIn(content.data) };
}
