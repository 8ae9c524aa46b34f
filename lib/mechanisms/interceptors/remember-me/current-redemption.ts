import type { Caller } from '../../../identity-stores/caller/caller.js';
import type { Redemption } from '../../../state/remember-me/token-keeper.js';
import type { News } from '../../../state/sessions/mark-format.js';
import { momentAt } from '../../../state/sessions/moment.js';
import type { MessageContext } from '../../contract/message-context.js';
import { tokensOf } from './token-cookie.js';

type Accepted = Extract<Redemption, { outcome: 'accepted' }>;

/** `revokeAll` and `changed` find a token by its tags, and so miss one that is being filed just now or lacks its id. */
async function missedNews({ series: key, wasFiled }: Accepted, caller: Caller, call: MessageContext): Promise<News> {
  const { sessions, logins } = call.exchange.application;
  const loaded = momentAt(caller.authenticatedAt);
  const byName = wasFiled ? await sessions.revocations.news(call.began, caller, { key, loaded }) : undefined;
  if (byName === 'changed') await logins.tokens?.flagAllOf(caller);
  const mayLackId = caller.uniqueId !== undefined || logins.accounts.lacksId(caller);
  return byName === 'revoked' || !mayLackId ? byName : ((await sessions.revocations.missed(caller, key)) ?? byName);
}

async function currentCaller(redemption: Accepted, call: MessageContext): Promise<Caller | undefined> {
  const { sessions, logins } = call.exchange.application;
  const { facts, series, isChanged } = redemption;
  const before = call.toCaller(facts);
  const news = await missedNews(redemption, before, call);
  if (news === 'revoked') return undefined;
  if (!news && !isChanged && !logins.accounts.isStale(before.authenticatedAt)) return before;
  // Every change raises the serial, so no request shares a lookup that began before the last one.
  const { serial } = await sessions.revocations.moment();
  const caller = await logins.accounts.reload(before, serial === undefined ? undefined : `${series} ${serial}`);
  const gainsId = caller !== undefined && caller.uniqueId !== before.uniqueId;
  return gainsId && (await sessions.revocations.missed(caller, series)) === 'revoked' ? undefined : caller;
}

/** Gives an accepted token its caller as they are now, or ends it if they were revoked or their account is gone. */
export async function currentRedemption(redemption: Redemption, call: MessageContext): Promise<Redemption> {
  if (redemption.outcome !== 'accepted') return redemption;
  const facts = await currentCaller(redemption, call);
  if (facts) return { ...redemption, facts };
  await tokensOf(call.exchange).endSeries(redemption.series);
  return { outcome: 'refused' };
}
