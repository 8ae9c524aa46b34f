import { isJsonObject } from '../base/json.js';
import { SecurityConfigurationError, SecurityError } from '../base/security-error.js';
import type { SecurityScope } from '../context/request-scope.js';
import type { TokenPair } from '../context/tokens.js';
import { type Caller, APPLICATION_SOURCE } from '../identity-stores/caller/caller.js';
import type { CredentialCheck } from '../mechanisms/contract/credential-check.js';
import { EndpointError } from '../mechanisms/contract/endpoint-error.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { isCaller } from '../mechanisms/contract/login-facts.js';
import { MessageContext } from '../mechanisms/contract/message-context.js';
import type { MechanismList } from '../mechanisms/mechanism-list.js';
import { comesFromDelegateOf, isDelegate } from './gate/delegates.js';
import { takeTokens } from './gate/keep-pair.js';
import type { LoginGate } from './gate/login-gate.js';
import { faultRefusal } from './refusal.js';

/** The check of this caller's password, if that is the last one that the request has made. */
function passwordCheckOf({ attempts: { lastCheck } }: Exchange, { name, source }: Caller): CredentialCheck | undefined {
  const { callerPrincipal, identityStoreId = APPLICATION_SOURCE } = lastCheck?.result ?? {};
  return lastCheck?.isOfPassword && callerPrincipal?.name === name && identityStoreId === source
    ? lastCheck
    : undefined;
}

/** Whether an access token is all that the request has to show for this account. */
function restsOnAccessToken(exchange: Exchange, caller: Caller): boolean {
  const holder = exchange.pair?.caller;
  if (holder?.source !== caller.source || holder.mechanism !== (exchange.caller ?? holder).mechanism) return false;
  const isOwn = holder.name === caller.name || (holder.uniqueId !== undefined && holder.uniqueId === caller.uniqueId);
  return isOwn && !passwordCheckOf(exchange, caller);
}

/** Looking the owner up again must not turn a key or an access token into a login either. */
function refusalOf(exchange: Exchange, caller: Caller): string | undefined {
  if (isDelegate(exchange, caller) || comesFromDelegateOf(exchange, caller))
    return 'a caller who only acts for an account asked for tokens';
  if (!restsOnAccessToken(exchange, caller)) return undefined;
  exchange.application.log.warnOnce(
    'tokens for an access token',
    "Tokens.issue() refused a new login for an access token's own caller. Check their password in that request first, or let the client use its refresh token.",
  );
  return 'an access token asked for a new login';
}

/** Backs `Tokens.issue`. */
export async function issueTokens(
  scope: SecurityScope | undefined,
  mechanisms: MechanismList,
  gate: LoginGate,
  caller: Caller,
): Promise<TokenPair> {
  const mechanism = mechanisms.all.find(({ traits }) => traits.some((each) => each.mintTokens !== undefined))?.name;
  if (mechanism === undefined)
    throw new SecurityConfigurationError('Tokens.issue() needs tokenAuthentication() in the option mechanisms.');
  if (!(scope instanceof Exchange) || scope.connection)
    throw new SecurityError('NO_REQUEST', 'Tokens.issue() can be called only while an HTTP request is handled.');
  if (!isJsonObject(caller) || !isCaller(caller))
    throw new TypeError('Tokens.issue() takes a Caller, as from SecurityContext.getCaller() or Callers.find().');
  const refusal = refusalOf(scope, caller);
  if (refusal !== undefined) {
    scope.reportFailure(refusal);
    throw new EndpointError(403, 'NOT_ALLOWED', 'This is not allowed');
  }

  const { standing, response, application } = scope;
  // Or a stolen session or password could buy tokens while it is being revoked.
  const began = standing.since ?? passwordCheckOf(scope, caller)?.began;
  const call = new MessageContext(scope, true, { newAuthentication: true }, began);
  call.turnTo(mechanism);
  call.issuesTokens = call.isAside = true;
  try {
    await gate.pass(call, application.callers.create({ ...caller, mechanism }));
  } catch (fault) {
    throw faultRefusal(scope, fault);
  }
  const tokens = takeTokens(call);
  if (!tokens) throw new EndpointError(401, 'LOGIN_REQUIRED', 'Log in first');
  if (!response.raw.headersSent) response.raw.setHeader('Cache-Control', 'no-store');
  return tokens;
}
