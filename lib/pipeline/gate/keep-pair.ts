import { SecurityConfigurationError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import type { TokenPair } from '../../context/tokens.js';
import { EndpointError } from '../../mechanisms/contract/endpoint-error.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { SessionContent } from '../../state/sessions/session-format.js';
import { pairKeyOf } from '../../state/sessions/session-id.js';
import { type GatedLogin, isRevoked } from './keep-login.js';
import type { Suspension } from './suspension-format.js';

/** The tokens that each request has been issued and has not yet sent. */
const issued = new WeakMap<Exchange, TokenPair>();

export function takeTokens(exchange: Exchange): TokenPair | undefined {
  const tokens = issued.get(exchange);
  issued.delete(exchange);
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
  const content: SessionContent = {
    v: 1,
    createdAt: Date.now(),
    endsAt: minted.endsAt,
    caller: codec.encode(caller),
    address: request.native.ip?.slice(0, 64),
    userAgent: request.getHeader('user-agent')?.slice(0, 200),
    data: original ? { ...minted.data, replacedCaller: true } : minted.data,
  };
  const pair = await sessions.create(pairKeyOf(minted.id), content, call.sessionStart?.tags ?? []);
  try {
    const stands = !(await isRevoked(login));
    await (stands ? logins.makeRoomFor(pair) : logins.end(pair, 'revoked'));
    if (stands) issued.set(exchange, minted.tokens);
    return stands;
  } catch (fault) {
    await sessions.delete(pair).catch((error: unknown) => log.fault(error));
    throw fault;
  }
}

/** At logout. A token that an outage has kept from being checked must not seem to have ended. */
export async function endPair({ application, pair, request, standing }: Exchange): Promise<void> {
  if (pair) await application.logins.end(pair, 'logout');
  else if (standing.fault && request.getHeader('authorization') !== undefined) throw standing.fault;
}
