import type { MechanismTraits } from '../authentication/mechanism-traits.js';
import type { MessageContext } from '../authentication/message-context.js';
import { refuseForgery } from '../authentication/refuse-forgery.js';
import type { Caller } from '../caller/caller.js';
import type { Session } from '../sessions/session-repository.js';

function isSame(a: Caller | undefined, b: Caller): boolean {
  return a?.name === b.name && a.source === b.source && a.mechanism === b.mechanism;
}

/** Makes a login last beyond its request, and undoes that at logout. */
export class LoginKeeper {
  constructor(private readonly traits: readonly MechanismTraits[]) {}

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
    let isKept = false;
    try {
      return (isKept = await this.store(context, caller));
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
    if (isRevoked) exchange.session.forget();
    return !isRevoked;
  }

  /** Each part is ended even if another's store is down. */
  async end(context: MessageContext): Promise<void> {
    const { exchange } = context;
    try {
      const session = await exchange.session.load();
      if (!session) return;
      refuseForgery(exchange);
      await exchange.application.logins.end(session, 'logout');
      exchange.session.forget();
    } finally {
      await this.forgetTokens(context);
    }
  }

  /** To be asked once all is stored: whoever revoked the caller, or ended their series, before that has missed it. */
  private async undoIfRevoked(context: MessageContext, caller: Caller, session?: Session): Promise<boolean> {
    const { exchange, began, series } = context;
    const { logins, sessions } = exchange.application;
    const isRevoked =
      (await sessions.revocations.since(began, caller)) ||
      (caller.remembered && series !== undefined && !(await logins.tokens?.isLive(series)));
    if (isRevoked && session) await logins.end(session, 'revoked');
    else if (isRevoked && series !== undefined) await logins.tokens?.endSeries(series);
    return isRevoked;
  }

  private async forgetTokens(context: MessageContext): Promise<void> {
    for (const traits of this.traits) await traits.forgetToken?.(context);
  }
}
