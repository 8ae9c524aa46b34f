import { recordKey } from '../../../base/ids.js';
import type { LoginOrigin } from '../../../state/remember-me/token-keeper.js';
import type { Attributes } from '../../../state/sessions/session-format.js';
import type { Session } from '../../../state/sessions/session-repository.js';
import type { Parties } from '../../contract/mechanism-traits.js';
import type { MessageContext } from '../../contract/message-context.js';

const API_PREFIX = 'api:';

/** The party of a bearer mechanism. Sessions and remember-me tokens store it. */
export function apiParty(issuer: string, audience: readonly string[]): string {
  return API_PREFIX + recordKey('api', issuer, ...audience.toSorted()).slice(0, 22);
}

export function isApiParty(party: string | undefined): boolean {
  return party?.startsWith(API_PREFIX) === true;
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

export function originOf({ caller, content }: Session): LoginOrigin {
  return { source: caller?.source ?? '', party: partyIn(content.data) };
}
