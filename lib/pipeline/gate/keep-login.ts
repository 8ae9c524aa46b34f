import type { Caller } from '../../identity-stores/caller/caller.js';
import type { MechanismTraits } from '../../mechanisms/contract/mechanism-traits.js';
import type { Login, MessageContext } from '../../mechanisms/contract/message-context.js';
import { refuseForgery } from '../../mechanisms/contract/refuse-forgery.js';
import { parkLogin } from '../../mechanisms/interceptors/login-to-continue/parked-login.js';
import { removeTokens, setTokenCookie, tokensOf } from '../../mechanisms/interceptors/remember-me/token-cookie.js';
import { waysToFind } from '../../state/logins/ways-to-find.js';
import type { News } from '../../state/sessions/mark-format.js';
import type { Session } from '../../state/sessions/session-repository.js';

/** A login on its way through the gate. */
export interface GatedLogin {
  /** The call in which a mechanism named the caller, and asked for what should last. */
  readonly call: MessageContext;
  readonly caller: Caller;
  /** Whom the mechanism named, once a step has put another caller in their place. */
  readonly original?: Caller | undefined;
}

export function isSame(a: Pick<Caller, 'name' | 'source' | 'mechanism'> | undefined, b: Caller): boolean {
  return a?.name === b.name && a.source === b.source && a.mechanism === b.mechanism;
}

/** Whether it takes the place of the browser's earlier login, rather than serving one request or message. */
export function replacesEarlier({ exchange, registration, remembrance, isFreshLogin }: MessageContext): boolean {
  return !exchange.connection && (registration !== undefined || remembrance !== undefined || isFreshLogin);
}

/** Whom a new session is to hold, if one is to start. */
function registrationOf({ call, caller }: GatedLogin): Login | undefined {
  const { registration, exchange } = call;
  if (!registration || exchange.connection) return undefined;
  // On a link from another site a token serves this request alone, and the browser keeps the session that it has.
  const isVisit = caller.remembered && exchange.request.getHeader('sec-fetch-site') === 'cross-site';
  return isVisit && exchange.session.mayBeWithheld ? undefined : registration;
}

/** A wrapper that names another caller after a session or a token was asked for does so on each later request too. */
export function callerToKeep({ call, caller, original }: GatedLogin, asked: Login): Caller {
  return original || asked === call.login ? caller : call.toCaller(asked);
}

/** What has happened to the caller since the login began. */
export async function newsOf({ call, caller, original }: GatedLogin): Promise<News> {
  const { logins, sessions } = call.exchange.application;
  const series = caller.remembered ? call.series : undefined;
  const news = await sessions.revocations.news(call.began, caller, { tags: call.sessionStart?.tags, key: series });
  const isEnded =
    news === 'revoked' ||
    (original !== undefined && (await sessions.revocations.since(call.began, original))) ||
    (series !== undefined && !(await logins.tokens?.isLive(series)));
  return isEnded ? 'revoked' : news;
}

/**
 * To be asked once all is stored: whoever revoked or changed the caller, or ended their series, before that has missed
 * it. After a change, what was stored is flagged for a reload, and an account that is gone counts as revoked.
 */
export async function isRevoked(login: GatedLogin): Promise<boolean> {
  const news = await newsOf(login);
  if (news !== 'changed') return news === 'revoked';
  const { logins } = login.call.exchange.application;
  await logins.flag(waysToFind(login.caller));
  return (await logins.accounts.reload(login.caller)) === undefined;
}

/** Stores what was asked for a login that has passed every step, and ends it again at logout. */
export class LoginKeeper {
  /** Whether a request may be replayed after a login, so that it matters who was here before. */
  private readonly notesOwner: boolean;

  constructor(private readonly traits: readonly MechanismTraits[]) {
    this.notesOwner = traits.some((each) => each.savesRequests);
  }

  /** Gives false, and keeps nothing, if the caller has been revoked meanwhile. */
  async keep(login: GatedLogin): Promise<boolean> {
    const { call } = login;
    const { exchange, parking, remembrance } = call;
    if (parking) await parkLogin(call, callerToKeep(login, parking.login), parking.url, parking.dialog);
    if (!replacesEarlier(call)) return true;
    const series = await this.endEarlierTokens(login);
    if (!remembrance) return this.start(login, series);

    const { cookie, party } = remembrance;
    // The old token goes first, since an application's store may issue the same one again.
    await removeTokens(exchange, cookie.name);
    const issued = await tokensOf(exchange).issue(callerToKeep(login, remembrance.login), cookie.maxAge, party);
    // The browser learns the token only once it has been shown to have escaped no revocation.
    const isKept = await this.start(login, issued.series);
    if (!isKept) return false;
    setTokenCookie(exchange, cookie, issued.token);
    exchange.series = issued.series;
    return true;
  }

  /** Each part is ended even if another's store is down. */
  async end(call: MessageContext, caller: Caller | undefined): Promise<void> {
    const { exchange } = call;
    try {
      const sessions = await exchange.session.loadAll();
      if (sessions.length > 0 || !exchange.session.dataSessions.isEmpty) refuseForgery(exchange);
      const owner = exchange.session.current?.caller ?? caller;
      if (this.notesOwner && owner) exchange.session.noteOwner(owner, false);
      else if (this.notesOwner) exchange.session.keepOwner();
      for (const session of sessions) await exchange.application.logins.end(session, 'logout');
      if (sessions.length > 0) exchange.session.forget();
      await exchange.session.dataSessions.end();
    } finally {
      await this.forgetTokens(call);
    }
  }

  /** Ends each remember-me token that the request carries. */
  private async forgetTokens(call: MessageContext): Promise<void> {
    for (const each of this.traits) await each.forgetToken?.(call);
  }

  /** Unless the browser's caller only confirms who they are. Gives the series that the new login goes on with. */
  private async endEarlierTokens(login: GatedLogin): Promise<string | undefined> {
    const { call, caller } = login;
    const { exchange, remembrance, parameters } = call;
    const startsSession = registrationOf(login) !== undefined;
    if (startsSession) refuseForgery(exchange);
    const old = startsSession ? await exchange.session.load() : undefined;
    const confirms = isSame(old?.caller ?? exchange.caller, caller) && !remembrance && parameters?.rememberMe !== false;
    if (confirms) return call.series ?? old?.content.series;
    if (caller.remembered) return call.series;
    await this.forgetTokens(call);
    const { logins, sessionCookie, crossSite } = exchange.application;
    // The old session's token may be in the cookie of another host or partition, which this request does not carry.
    const mayBeElsewhere = sessionCookie.options.domain !== undefined || crossSite.frontends !== undefined;
    if (mayBeElsewhere && old?.content.series !== undefined) await logins.tokens?.endSeries(old.content.series);
    return call.series;
  }

  private async start(login: GatedLogin, series: string | undefined): Promise<boolean> {
    const { exchange, remembrance } = login.call;
    const registration = registrationOf(login);
    if (registration) {
      if (!(await this.startSession({ ...login, caller: callerToKeep(login, registration) }, series))) return false;
    } else if (remembrance && (await isRevoked(login))) {
      await tokensOf(exchange).endSeries(series as string);
      return false;
    }
    // A session cookie names its owner. A login that has none, or outlives it, needs the owner cookie for that.
    if (this.notesOwner && series !== undefined) exchange.session.noteOwner(login.caller, true);
    else if (this.notesOwner && !registration && !exchange.caller) exchange.session.noteOwner(login.caller);
    return true;
  }

  /** The browser must not learn the session's id unless it escaped no revocation and has room under `maxPerCaller`. */
  private async startSession(login: GatedLogin, series: string | undefined): Promise<boolean> {
    const { call, caller } = login;
    const { session, application } = call.exchange;
    let stands = false;
    await session.begin({ ...call.sessionStart, caller, series }, async (stored: Session) => {
      stands = !(await isRevoked(login));
      await (stands ? application.logins.makeRoomFor(stored) : application.logins.end(stored, 'revoked'));
    });
    if (stands) return true;
    if (this.notesOwner) session.noteOwner(caller, false);
    session.forget();
    return false;
  }
}
