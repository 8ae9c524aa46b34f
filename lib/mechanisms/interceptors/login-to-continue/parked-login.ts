import * as v from 'valibot';
import { storedCallerSchema } from '../../../identity-stores/caller/caller-codec.js';
import type { Caller } from '../../../identity-stores/caller/caller.js';
import { momentSchema, momentAt } from '../../../state/sessions/moment.js';
import type { Attributes } from '../../../state/sessions/session-format.js';
import type { MessageContext } from '../../contract/message-context.js';

const PARKED = 'parkedLogin';
const MAX_AGE_MS = 2 * 60_000;
const schema = v.object({
  caller: storedCallerSchema,
  url: v.string(),
  parkedAt: v.number(),
  began: v.optional(momentSchema),
});

/** Without `@AutoApplySession`, a login lasts only until the request that it returns to. It waits under a new id. */
export async function parkLogin(
  { exchange, began }: MessageContext,
  caller: Caller,
  url: string,
  dialog: Attributes,
): Promise<void> {
  const parked = { caller: exchange.application.codec.encode(caller), url, parkedAt: Date.now(), began };
  await exchange.session.begin({ dialog: { ...dialog, [PARKED]: parked } });
  exchange.session.noteOwner(caller, false);
}

/** Names the parked caller, once, if this is the request that they were sent back to. */
export async function claimParkedLogin(call: MessageContext): Promise<boolean> {
  const { session, request, application } = call.exchange;
  const parked = (await session.load())?.content.dialog?.[PARKED];
  if (!v.is(schema, parked) || parked.caller.mechanism !== call.mechanism) return false;
  if (!application.publicUrl.leadsTo(parked.url, request)) return false;
  if (application.crossSite.isForged(request) || (await session.takeDialog(PARKED)) === undefined) return false;
  if (Date.now() - parked.parkedAt > MAX_AGE_MS) return false;
  // It waits in an anonymous session, where revokeAll does not look.
  const news = await application.sessions.revocations.news(parked.began ?? momentAt(parked.parkedAt), parked.caller);
  if (news === 'revoked') return false;
  const caller = application.callers.create(application.codec.decode(parked.caller));
  call.login = news === 'changed' ? await application.logins.accounts.reload(caller) : caller;
  if (!call.login) return false;
  // Whether to remember this login was settled in the request that made it.
  call.rememberMeChoice = false;
  call.wasParked = true;
  return true;
}
