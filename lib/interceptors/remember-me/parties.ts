import type { Parties } from '../../authentication/mechanism-traits.js';
import type { MessageContext } from '../../authentication/message-context.js';
import type { LoginOrigin } from '../../remember-me/token-keeper.js';
import type { Session } from '../../sessions/session-repository.js';

/** Whether a remembered login counts for this request. */
export async function countsHere(parties: Parties, call: MessageContext, origin: LoginOrigin): Promise<boolean> {
  return origin.party === undefined
    ? parties.hasSource(call, origin.source)
    : origin.party === (await parties.of(call));
}

/** Ties the session that a token is about to start to this request's party. */
export async function bindSession(parties: Parties, call: MessageContext): Promise<void> {
  call.sessionStart = { data: { party: await parties.of(call) } };
}

export function originOf({ caller, content }: Session): LoginOrigin {
  return { source: caller?.source ?? '', party: content.data?.party as string | undefined };
}
