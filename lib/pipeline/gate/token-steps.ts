import { andThen } from '../../base/awaitable.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { MechanismTraits } from '../../mechanisms/contract/mechanism-traits.js';
import type { MessageContext } from '../../mechanisms/contract/message-context.js';
import { refuseForgery } from '../../mechanisms/contract/refuse-forgery.js';
import { callerToKeep, type LoginStep, type NewLogin, registrationOf, replacesEarlier } from './login-step.js';

function isSame(a: Caller | undefined, b: Caller): boolean {
  return a?.name === b.name && a.source === b.source && a.mechanism === b.mechanism;
}

/** Ends each remember-me token that the request carries. */
export async function forgetTokens(traits: readonly MechanismTraits[], call: MessageContext): Promise<void> {
  for (const each of traits) await each.forgetToken?.(call);
}

/** A new login ends the tokens of the browser's earlier one, unless that caller only confirms who they are. */
export function endEarlierTokens(traits: readonly MechanismTraits[]): LoginStep {
  async function end(login: NewLogin): Promise<NewLogin> {
    const { call, caller } = login;
    const { exchange, remembrance, parameters } = call;
    const startsSession = registrationOf(login) !== undefined;
    if (startsSession) refuseForgery(exchange);
    const old = startsSession ? await exchange.session.load() : undefined;
    const confirms = isSame(old?.caller ?? exchange.caller, caller) && !remembrance && parameters?.rememberMe !== false;
    if (confirms) return { ...login, series: login.series ?? old?.content.series };
    if (!caller.remembered) await forgetTokens(traits, call);
    return login;
  }
  return (login) => (replacesEarlier(login) ? end(login) : login);
}

export const issueToken: LoginStep = (login) => {
  const { remembrance } = login.call;
  if (!remembrance) return login;
  return andThen(remembrance.issue(callerToKeep(login, remembrance.login)), (issued) => ({ ...login, ...issued }));
};
