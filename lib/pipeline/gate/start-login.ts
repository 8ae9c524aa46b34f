import { SecurityConfigurationError } from '../../base/security-error.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { invalidCredentials } from '../../mechanisms/contract/coded-error.js';
import { EndpointError } from '../../mechanisms/contract/endpoint-error.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import { findOne } from '../../mechanisms/contract/find-one.js';
import { MessageContext } from '../../mechanisms/contract/message-context.js';
import { refuseForgery } from '../../mechanisms/contract/refuse-forgery.js';
import { KEEPS_SESSION } from '../../mechanisms/interceptors/auto-apply-session/auto-apply-session.interceptor.js';
import type { MechanismEntry } from '../../mechanisms/mechanism-entry.js';
import type { MechanismList } from '../../mechanisms/mechanism-list.js';
import { cameAfter } from '../../state/sessions/moment.js';
import type { Who } from '../../state/sessions/record-keys.js';
import { comesFromDelegateOf, isDelegate } from './delegates.js';
import { haltError, haltOf } from './halt.js';
import type { LoginGate } from './login-gate.js';
import { passwordCheckOf } from './request-proof.js';
import { loadWaiting } from './suspensions.js';

const METHOD = 'Logins.start';

/** One that reviews its sessions expects them to hold what it put there, such as a provider's tokens or a tenant. */
function keepsPlainSessions({ traits }: MechanismEntry): boolean {
  return traits.includes(KEEPS_SESSION) && traits.every((each) => each.sessionReview === undefined);
}

function keeperAmong(mechanisms: MechanismList, { mechanisms: accepted }: Exchange): string {
  const keeper = [...mechanisms.only(accepted), ...mechanisms.only(undefined)].find(keepsPlainSessions);
  if (keeper) return keeper.name;
  throw new SecurityConfigurationError(
    `${METHOD} needs a mechanism that keeps a session, such as jsonAuthentication() or formAuthentication(). For a token pair, use Tokens.issue.`,
  );
}

/** Takes a caller whom the application vouches for through the gate, into a session. */
export async function startLogin(
  exchange: Exchange,
  who: Who,
  mechanisms: MechanismList,
  gate: LoginGate,
): Promise<Caller> {
  const { application, response } = exchange;
  const mechanism = keeperAmong(mechanisms, exchange);
  refuseForgery(exchange);
  const began = await application.sessions.revocations.moment();
  const found = await findOne(application, who, METHOD);
  // Naming the owner in another way must not turn a key into a session either.
  const account = found.status === 'found' && { ...found.login, name: found.login.principal.name };
  if (isDelegate(exchange, who) || (account && comesFromDelegateOf(exchange, account)))
    throw new EndpointError(403, 'NOT_ALLOWED', 'This credential cannot be exchanged for a session');
  if (found.status === 'unknown') {
    throw new SecurityConfigurationError(
      `${METHOD} has no identity store to ask for this caller. Check the source, and that its store has findCaller(), or findCallerById() for an id.`,
    );
  }
  const call = new MessageContext(exchange, true, { newAuthentication: true, mechanism }, began);
  call.turnTo(mechanism);
  exchange.attempts.tryName('name' in who ? who.name : undefined);
  if (found.status !== 'found') {
    exchange.reportFailure('the caller is unknown or disabled');
    throw invalidCredentials();
  }
  const caller = call.toCaller(found.login);
  // The application may vouch on the strength of a password that it checked before another request's revocation.
  const checked = passwordCheckOf(exchange, caller)?.began;
  const { since } = exchange.standing;
  if (checked) call.began = since && cameAfter(since, checked) ? since : checked;
  call.login = call.registration = caller;
  const status = await gate.pass(call, caller);
  if (status === 'SUCCESS') return exchange.standing.caller as Caller;
  // A navigation's redirect to a step's page is dropped, since the handler must not go on as if it had a caller.
  response.discard();
  const waiting = status === 'SEND_CONTINUE' ? await loadWaiting(exchange) : undefined;
  throw waiting ? haltError(haltOf(waiting.content)) : invalidCredentials();
}
