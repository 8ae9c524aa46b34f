import type { Login } from '../../mechanisms/contract/message-context.js';
import { type GatedLogin, isSame, newsOf } from './keep-login.js';

/** A login that has waited, with its caller as they are now. Gives `undefined` if they were revoked or are gone. */
export async function currentLogin(login: GatedLogin): Promise<GatedLogin | undefined> {
  const news = await newsOf(login);
  if (news !== 'changed') return news === 'revoked' ? undefined : login;
  const { call } = login;
  const caller = await call.exchange.application.logins.accounts.reload(login.caller);
  if (!caller) return undefined;
  const renewed = (asked: Login): Login => (isSame(call.toCaller(asked), login.caller) ? caller : asked);
  call.registration &&= renewed(call.registration);
  call.remembrance &&= { ...call.remembrance, login: renewed(call.remembrance.login) };
  call.parking &&= { ...call.parking, login: renewed(call.parking.login) };
  call.login = caller;
  return { ...login, caller };
}
