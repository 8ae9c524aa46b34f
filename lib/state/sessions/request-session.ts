import { type Awaitable, isPromiseLike } from '../../base/awaitable.js';
import type { SecurityLog } from '../../base/security-log.js';
import { cookieValues, MAX_COOKIE_VALUES } from '../../http/cookie-values.js';
import type { PublicUrl } from '../../http/public-url.js';
import { isSafeMethod } from '../../http/request-kind.js';
import type { RequestView } from '../../http/request-view.js';
import type { ResponseView } from '../../http/response-view.js';
import { warnOfSecureCookie } from '../../http/secure-cookie-warning.js';
import type { CallerCodec } from '../../identity-stores/caller/caller-codec.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { BrowserSession } from './browser-session.js';
import { checkCookieDomain } from './cookie-domain.js';
import { DataSessions } from './data-sessions.js';
import { inheritsData, handOver } from './hand-over.js';
import { OwnerCookie } from './owner-cookie.js';
import type { Attributes, SessionContent } from './session-format.js';
import {
  isOwner,
  newCookieValue,
  newOwnerHint,
  type OwnerHint,
  ownerHintOf,
  sessionKeyOf,
  UNKNOWN_OWNER,
} from './session-id.js';
import { type SessionCookie, siblingCookie } from './session-options.js';
import type { Session, SessionRepository, SessionPart, PartChange } from './session-repository.js';

/** What a request's session needs of its application. */
export interface SessionServices {
  readonly sessions: SessionRepository;
  readonly sessionCookie: SessionCookie;
  readonly codec: CallerCodec;
  readonly publicUrl: PublicUrl;
  readonly log: SecurityLog;
}

/** What a new session starts with. `dialog` is laid over the old session's, and `undefined` there removes a name. */
export interface SessionStart {
  readonly caller?: Caller | undefined;
  readonly series?: string | undefined;
  readonly dialog?: Attributes | undefined;
  readonly data?: Attributes | undefined;
  /** For `findByTag`, beside the caller's. */
  readonly tags?: readonly string[] | undefined;
}

const MAX_USER_AGENT_LENGTH = 200;
/** In an anonymous session's dialog, for nodes that do not know the owner cookie. */
const OWNER = 'owner';

/** What a login's record notes of its client. */
export function clientOf(request: RequestView): Pick<SessionContent, 'address' | 'userAgent'> {
  return {
    address: request.native.ip?.slice(0, 64),
    userAgent: request.getHeader('user-agent')?.slice(0, MAX_USER_AGENT_LENGTH),
  };
}

export class RequestSession implements BrowserSession {
  current: Session | undefined;
  #loading: PromiseLike<Session | undefined> | 'done' | undefined;
  /** The live sessions of a browser that has sent several. None of them counts. */
  #rivals: readonly Session[] | undefined;
  #aside: RequestSession | undefined;
  #dataSessions: DataSessions | undefined;

  constructor(
    private readonly services: SessionServices,
    private readonly exchange: { readonly request: RequestView; readonly response: ResponseView },
    private readonly cookie: SessionCookie = services.sessionCookie,
  ) {}

  load(): Awaitable<Session | undefined> {
    if (this.#loading !== undefined) return this.#loading === 'done' ? this.current : this.#loading;
    const key = sessionKeyOf(this.exchange.request.getCookie(this.cookie.name));
    const found = key === undefined ? this.findAmongSeveral() : this.services.sessions.use(key);
    return isPromiseLike(found) ? (this.#loading = found.then((session) => this.adopt(session))) : this.adopt(found);
  }

  /** Every live session that the request's cookies name, also where there are too many for one to count, or a newer outranks it. */
  async loadAll(): Promise<readonly Session[]> {
    const session = await this.load();
    const found = session ? [session] : (this.#rivals ?? []);
    const { formerName } = this.cookie;
    const key = formerName && sessionKeyOf(this.exchange.request.getCookie(formerName));
    if (!key || found.some(({ record }) => record.key === key)) return found;
    const former = await this.services.sessions.read(key);
    return former ? [...found, former] : found;
  }

  get aside(): RequestSession {
    return (this.#aside ??= new RequestSession(this.services, this.exchange, siblingCookie(this.cookie, 'dialog')));
  }

  get dataSessions(): DataSessions {
    return (this.#dataSessions ??= new DataSessions(this.services, this.exchange));
  }

  get mayBeWithheld(): boolean {
    const { request, response } = this.exchange;
    const { name, options } = this.cookie;
    const laxComes = isSafeMethod(request.method) || response.partitionsCookies;
    if (options.sameSite === 'none' || (options.sameSite === 'lax' && laxComes)) return false;
    const site = request.getHeader('sec-fetch-site');
    // Over plain http a browser does not say where a request comes from.
    const mayBeCrossSite = site === undefined ? options.sameSite === 'strict' : site === 'cross-site';
    return mayBeCrossSite && cookieValues(request, name).length === 0;
  }

  /** Who was last logged in in this browser, however that ended. Call `load` first. */
  get previousOwner(): OwnerHint | undefined {
    const { caller, content } = this.current ?? {};
    if (caller) return newOwnerHint(caller);
    const hints = cookieValues(this.exchange.request, this.cookie.name).flatMap((value) => ownerHintOf(value) ?? []);
    return (
      this.ownerCookie.read() ??
      (hints.length > 1 ? UNKNOWN_OWNER : hints[0]) ??
      (content?.dialog?.[OWNER] as OwnerHint | undefined)
    );
  }

  /**
   * Has the browser keep a hint of whose it is, apart from the session cookie.
   * @param lasts Whether it is to survive a restart of the browser. Default: as it does now, if it names that caller.
   */
  noteOwner(caller: Caller, lasts?: boolean): void {
    const noted = lasts === undefined ? this.ownerCookie.read() : undefined;
    if (!noted || !isOwner(noted, caller)) this.ownerCookie.write(newOwnerHint(caller), lasts ?? false);
  }

  /** To be called before the session cookie is replaced or dropped, since it may hold the only hint. */
  keepOwner(): void {
    const owner = this.ownerCookie.read() ? undefined : this.previousOwner;
    if (owner) this.ownerCookie.write(owner, false);
  }

  /**
   * Starts a session under a new id, and ends the old one.
   * @param vet Runs once the session is stored. If it throws, the browser never learns the id.
   */
  async begin(
    { caller, series, dialog, data, tags = [] }: SessionStart,
    vet?: (session: Session) => Promise<void>,
  ): Promise<Session> {
    const { sessions, codec, publicUrl, log } = this.services;
    const { name, options } = this.cookie;
    const { request, response } = this.exchange;
    const old = await this.load();
    const content: SessionContent = {
      v: 1,
      createdAt: Date.now(),
      caller: caller && codec.encode(caller),
      series,
      ...(caller && clientOf(request)),
      dialog: { ...old?.content.dialog, ...dialog, [OWNER]: caller ? undefined : this.previousOwner },
      data,
      appData: old && inheritsData(old, caller) ? old.content.appData : undefined,
    };
    const value = newCookieValue(caller);
    let session = await sessions.create(sessionKeyOf(value) as string, content, tags);
    try {
      // A login ends rival sessions too, or it would be one of several and not count.
      for (const ended of (!old && caller && this.#rivals) || []) await sessions.delete(ended);
      if (old) session = await this.replace(old, session);
      if (caller) session = (await this.dataSessions.join(session)) ?? session;
      await vet?.(session);
    } catch (fault) {
      await sessions.delete(session).catch((error: unknown) => log.fault(error));
      throw fault;
    }
    if (options.secure) warnOfSecureCookie('session.cookieSecure', request, publicUrl, log);
    checkCookieDomain({ request, response, application: this.services });
    response.setCookie(name, value, options);
    // The cookie of a login names its owner. A provider's post does not show whether there is an older hint.
    if (!caller) this.keepOwner();
    else if (this.ownerCookie.read() || (this.mayBeWithheld && !isSafeMethod(request.method))) this.ownerCookie.clear();
    this.adopt(session);
    return session;
  }

  async amend(part: SessionPart, change: PartChange): Promise<Session | undefined> {
    const session = await this.load();
    return this.adopt(session && (await this.services.sessions.amend(session, part, change)));
  }

  async setDialog(attributes: Attributes): Promise<void> {
    const updated = await this.amend('dialog', () => attributes);
    if (!updated && Object.values(attributes).some((value) => value !== undefined))
      await this.begin({ dialog: attributes });
  }

  /** Removes an attribute of the dialog, and gives it to only one of the requests that ask. */
  async takeDialog(name: string): Promise<unknown> {
    let taken: unknown;
    const updated = await this.amend('dialog', (dialog) => {
      taken = Object.hasOwn(dialog, name) ? dialog[name] : undefined;
      return taken === undefined ? undefined : { [name]: undefined };
    });
    return updated && taken;
  }

  async resume(key: string): Promise<void> {
    if (!(await this.load())) this.adopt(await this.services.sessions.read(key));
  }

  /** Drops the cookie of a session that has been ended. */
  forget(): void {
    const { name, options } = this.cookie;
    this.exchange.response.clearCookie(name, options);
    this.adopt(undefined);
  }

  private async replace(old: Session, session: Session): Promise<Session> {
    const { sessions } = this.services;
    const { key, revision } = old.record;
    // This fails if the old one has been written to since its data was copied.
    if (await sessions.store.delete(key, revision)) return session;
    const mayInherit = inheritsData(old, session.caller);
    const heir = mayInherit ? await handOver(sessions, key, session, (from) => from.appData) : undefined;
    if (!heir) await sessions.delete(old);
    return heir ?? session;
  }

  private get ownerCookie(): OwnerCookie {
    return new OwnerCookie(this.cookie, this.exchange);
  }

  /** Another application of the domain, or an earlier set-up of this one, may have left a cookie of the same name. */
  private findAmongSeveral(): Promise<Session | undefined> | undefined {
    const { request } = this.exchange;
    const header = request.getHeader('cookie') ?? '';
    if (header.indexOf(this.cookie.name) === header.lastIndexOf(this.cookie.name)) return undefined;
    const keys = cookieValues(request, this.cookie.name).flatMap((value) => sessionKeyOf(value) ?? []);
    if (keys.length === 0 || keys.length > MAX_COOKIE_VALUES) return undefined;
    return Promise.all(keys.map(async (key) => this.services.sessions.use(key))).then((found) => {
      const live = found.filter((session) => session !== undefined);
      if (live.length < 2) return live[0];
      this.#rivals = live;
      return undefined;
    });
  }

  adopt(session: Session | undefined): Session | undefined {
    this.#loading = 'done';
    return (this.current = session);
  }
}
