import { SecurityConfigurationError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import type { TokenPair } from '../../context/tokens.js';
import { EndpointError } from '../../mechanisms/contract/endpoint-error.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { MechanismTraits } from '../../mechanisms/contract/mechanism-traits.js';
import type { MessageContext } from '../../mechanisms/contract/message-context.js';
import { clientOf } from '../../state/sessions/request-session.js';
import type { SessionContent } from '../../state/sessions/session-format.js';
import { pairKeyOf } from '../../state/sessions/session-id.js';
import { type GatedLogin, isRevoked } from './keep-login.js';
import { restsOnAccessToken } from './request-proof.js';
import type { Suspension } from './suspension-format.js';

/** The tokens that are not yet sent: of a request's own login, or of one of the calls that it makes aside. */
const issued = new WeakMap<Exchange | MessageContext, TokenPair>();

export function takeTokens(owner: Exchange | MessageContext): TokenPair | undefined {
  const tokens = issued.get(owner);
  issued.delete(owner);
  return tokens;
}

/** For a suspended login, as OAuth refuses a grant (RFC 6749 §5.2). */
export function ticketError({ code, details }: Suspension, ticket: string): EndpointError {
  const fields = { ...details, error: code.toLowerCase(), ticket };
  return new EndpointError(400, code, 'The login is not finished', { details: fields });
}

/** Keeps a login as a token pair, and touches no cookie. Gives false, and keeps nothing, if the caller has been revoked. */
export async function keepPair(login: GatedLogin): Promise<boolean> {
  const { call, caller, original } = login;
  const { exchange } = call;
  const { application, request } = exchange;
  const { sessions, logins, codec, log } = application;
  const minted = await application
    .traitsOf(caller.mechanism)
    .find((each) => each.mintTokens !== undefined)
    ?.mintTokens?.(exchange, caller);
  if (!minted)
    throw new SecurityConfigurationError(
      `The mechanism ${quote(caller.mechanism)} asks for tokens, and lacks the trait mintTokens.`,
    );
  // Or an access token could prolong its login for ever.
  const latestEnd = restsOnAccessToken(exchange, caller) ? exchange.pair?.content.endsAt : undefined;
  const content: SessionContent = {
    v: 1,
    createdAt: Date.now(),
    endsAt: Math.min(minted.endsAt, latestEnd ?? Infinity),
    caller: codec.encode(caller),
    ...clientOf(request),
    data: original ? { ...minted.data, replacedCaller: true } : minted.data,
  };
  const pair = await sessions.create(pairKeyOf(minted.id), content, call.sessionStart?.tags ?? []);
  try {
    const stands = !(await isRevoked(login));
    await (stands ? logins.makeRoomFor(pair) : logins.end(pair, 'revoked'));
    if (stands) issued.set(call.isAside ? call : exchange, minted.tokens);
    return stands;
  } catch (fault) {
    await sessions.delete(pair).catch((error: unknown) => log.fault(error));
    throw fault;
  }
}

/** At logout. The request's token may not have been checked: after an outage, or because a cookie named the caller. */
export async function endPair(exchange: Exchange, traits: readonly MechanismTraits[]): Promise<void> {
  if (exchange.pair) return exchange.application.logins.end(exchange.pair, 'logout');
  for (const each of traits) await each.endTokens?.(exchange);
}
