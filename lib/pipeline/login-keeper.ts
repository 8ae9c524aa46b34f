import type { Caller } from '../identity-stores/caller/caller.js';
import type { MechanismTraits } from '../mechanisms/contract/mechanism-traits.js';
import type { MessageContext } from '../mechanisms/contract/message-context.js';
import { refuseForgery } from '../mechanisms/contract/refuse-forgery.js';
import type { Session } from '../state/sessions/session-repository.js';

function isSame(a: Caller | undefined, b: Caller): boolean {
  return a?.name === b.name && a.source === b.source && a.mechanism === b.mechanism;
}

/** Makes a login last beyond its request, and undoes that at logout. */
export class LoginKeeper {
  /** Whether a request may be replayed after a login, so that it matters who was here before. */
  private readonly savesRequests: boolean;

  constructor(private readonly traits: readonly MechanismTraits[]) {
    this.savesRequests = traits.some((each) => each.savesRequests);
  }

  /** Whether a successful call leaves anything to store, or to remove. */
  hasWork(context: MessageContext): boolean {
    if (context.exchange.connection) return false;
    return context.registration !== undefined || context.issuedCookie !== undefined || context.isFreshLogin;
  }

  /**
   * A fresh login replaces the browser's earlier one with its tokens, unless that caller only confirms who they are.
   * Gives false, and leaves nothing, if the caller was revoked while the login was under way.
   */
  async keep(context: MessageContext, caller: Caller): Promise<boolean> {
    const { session, request } = context.exchange;
    // On a link from another site the token serves this request alone, and the browser keeps the session that it has.
    if (caller.remembered && request.getHeader('sec-fetch-site') === 'cross-site' && session.mayBeWithheld)
      context.registration = undefined;
    let isKept = false;
    try {
      isKept = await this.store(context, caller);
      if (isKept && this.savesRequests) this.noteOwner(context, caller);
      return isKept;
    } finally {
      // After a fault too, since nothing has shown that the new token escaped no revocation.
      if (!isKept && context.issuedCookie !== undefined) context.exchange.response.clearCookie(context.issuedCookie);
    }
  }

  private async store(context: MessageContext, caller: Caller): Promise<boolean> {
    const { exchange, registration, issuedCookie, parameters } = context;
    if (registration) refuseForgery(exchange);
    const old = registration && (await exchange.session.load());
    const confirms =
      isSame(old?.caller ?? exchange.caller, caller) && issuedCookie === undefined && parameters?.rememberMe !== false;
    if (!caller.remembered && !confirms) await this.forgetTokens(context);
    if (!registration) return issuedCookie === undefined || !(await this.undoIfRevoked(context, caller));

    const start = {
      ...context.sessionStart,
      caller: registration === context.login ? caller : context.toCaller(registration),
      series: context.series ?? (confirms ? old?.content.series : undefined),
    };
    let isRevoked = false;
    await exchange.session.begin(start, async (session) => {
      isRevoked = await this.undoIfRevoked(context, start.caller, session);
      if (!isRevoked) await exchange.application.logins.makeRoomFor(session);
    });
    if (isRevoked && this.savesRequests) exchange.session.noteOwner(start.caller, false);
    if (isRevoked) exchange.session.forget();
    return !isRevoked;
  }

  /** A session cookie names its owner. A login that has none, or outlives it, needs the owner cookie for that. */
  private noteOwner({ exchange, registration, series }: MessageContext, caller: Caller): void {
    const { session } = exchange;
    if ((registration ? session.current?.content.series : series) !== undefined) session.noteOwner(caller, true);
    else if (!registration && !exchange.caller) session.noteOwner(caller);
  }

  /** Each part is ended even if another's store is down. */
  async end(context: MessageContext, caller: Caller | undefined): Promise<void> {
    const { exchange } = context;
    try {
      const sessions = await exchange.session.loadAll();
      if (sessions.length > 0) refuseForgery(exchange);
      const owner = exchange.session.current?.caller ?? caller;
      if (this.savesRequests && owner) exchange.session.noteOwner(owner, false);
      else if (this.savesRequests) exchange.session.keepOwner();
      for (const session of sessions) await exchange.application.logins.end(session, 'logout');
      if (sessions.length > 0) exchange.session.forget();
    } finally {
      await this.forgetTokens(context);
    }
  }

  /** To be asked once all is stored: whoever revoked the caller, or ended their series, before that has missed it. */
  private async undoIfRevoked(context: MessageContext, caller: Caller, session?: Session): Promise<boolean> {
    const { exchange, began, series } = context;
    const { logins, sessions } = exchange.application;
    const isRevoked =
      (await sessions.revocations.since(began, caller, context.sessionStart?.tags)) ||
      (caller.remembered && series !== undefined && !(await logins.tokens?.isLive(series)));
    if (isRevoked && session) await logins.end(session, 'revoked');
    else if (isRevoked && series !== undefined) await logins.tokens?.endSeries(series);
    return isRevoked;
  }

  private async forgetTokens(context: MessageContext): Promise<void> {
    for (const traits of this.traits) await traits.forgetToken?.(context);
  }
}
