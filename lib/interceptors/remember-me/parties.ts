import type { MessageContext } from '../../authentication/message-context.js';
import type { LoginOrigin } from '../../remember-me/token-keeper.js';
import type { Session } from '../../sessions/session-repository.js';

/** For a mechanism that serves one of several parties, such as tenants, as the request says. */
export interface Parties {
  /** Names the party that this request is for. */
  of(call: MessageContext): Promise<string>;
  /** Whether this request's party has callers from that source. It decides for a login that names no party. */
  hasSource(call: MessageContext, source: string): Promise<boolean>;
}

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
