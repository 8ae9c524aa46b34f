import { toGroupList } from '../base/groups.js';
import { isJsonObject } from '../base/json.js';
import { SecurityConfigurationError, SecurityError } from '../base/security-error.js';
import type { SecurityScope } from '../context/request-scope.js';
import type { TokenPair } from '../context/tokens.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import { EndpointError } from '../mechanisms/contract/endpoint-error.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { isCaller } from '../mechanisms/contract/login-facts.js';
import { MessageContext } from '../mechanisms/contract/message-context.js';
import type { MechanismList } from '../mechanisms/mechanism-list.js';
import { comesFromDelegateOf, isDelegate } from './gate/delegates.js';
import { takeTokens } from './gate/keep-pair.js';
import type { LoginGate } from './gate/login-gate.js';
import { passwordCheckOf, restsOnAccessToken } from './gate/request-proof.js';
import { faultRefusal } from './refusal.js';

/** A chain of access tokens that each buy the next must not escape the reload that a refresh would bring. */
async function reloaded({ application }: Exchange, caller: Caller): Promise<Caller | undefined> {
  const found = await application.findCaller(caller);
  if (found.status === 'unknown') return caller;
  if (found.status !== 'found') return undefined;
  return { ...caller, groups: toGroupList(caller.groups.filter((group) => found.login.groups.includes(group))) };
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
  // Looking the owner up again must not turn a key into a login either.
  if (isDelegate(scope, caller) || comesFromDelegateOf(scope, caller)) {
    scope.reportFailure('a caller who only acts for an account asked for tokens');
    throw new EndpointError(403, 'NOT_ALLOWED', 'This is not allowed');
  }

  const { standing, response, application } = scope;
  // Or a stolen session or password could buy tokens while it is being revoked.
  const began = standing.since ?? passwordCheckOf(scope, caller)?.began;
  const call = new MessageContext(scope, true, { newAuthentication: true }, began);
  call.turnTo(mechanism);
  call.issuesTokens = call.isAside = true;
  try {
    const current = restsOnAccessToken(scope, caller) ? await reloaded(scope, caller) : caller;
    if (current) await gate.pass(call, application.callers.create({ ...current, mechanism }));
  } catch (fault) {
    throw faultRefusal(scope, fault);
  }
  const tokens = takeTokens(call);
  if (!tokens) throw new EndpointError(401, 'LOGIN_REQUIRED', 'Log in first');
  if (!response.raw.headersSent) response.raw.setHeader('Cache-Control', 'no-store');
  return tokens;
}
