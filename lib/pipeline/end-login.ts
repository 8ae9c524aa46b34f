import type { Caller } from '../identity-stores/caller/caller.js';
import type { MechanismTraits } from '../mechanisms/contract/mechanism-traits.js';
import type { MessageContext } from '../mechanisms/contract/message-context.js';
import { refuseForgery } from '../mechanisms/contract/refuse-forgery.js';
import { forgetTokens } from './gate/token-steps.js';

/** Undoes at logout what the gate has kept. Each part is ended even if another's store is down. */
export async function endLogin(
  traits: readonly MechanismTraits[],
  call: MessageContext,
  caller: Caller | undefined,
): Promise<void> {
  const { exchange } = call;
  const notesOwner = traits.some((each) => each.savesRequests);
  try {
    const sessions = await exchange.session.loadAll();
    if (sessions.length > 0) refuseForgery(exchange);
    const owner = exchange.session.current?.caller ?? caller;
    if (notesOwner && owner) exchange.session.noteOwner(owner, false);
    else if (notesOwner) exchange.session.keepOwner();
    for (const session of sessions) await exchange.application.logins.end(session, 'logout');
    if (sessions.length > 0) exchange.session.forget();
  } finally {
    await forgetTokens(traits, call);
  }
}
