import { parse } from 'cookie';
import { randomId } from '../../base/ids.js';
import type { RequestView } from '../../http/request-view.js';
import type { ResponseView } from '../../http/response-view.js';
import { warnOfSecureCookie } from '../../http/secure-cookie-warning.js';
import { entriesOf, fits, toAppData } from './app-data-format.js';
import { checkCookieDomain } from './cookie-domain.js';
import { handOver } from './hand-over.js';
import type { SessionServices } from './request-session.js';
import type { SessionContent } from './session-format.js';
import { newCookieValue, sessionKeyOf } from './session-id.js';
import { siblingCookie } from './session-options.js';
import type { Session } from './session-repository.js';

/** How many of them one request asks the store about. Any others wait for the next request. */
const MAX_COOKIES = 32;

/**
 * The anonymous sessions that `SessionData` starts for a browser that has no other. Each has a cookie with a name of its
 * own: first requests that run in parallel know nothing of each other, and with one name the last answer would replace
 * the others' cookies, or that of a login. A later request joins them.
 */
export class DataSessions {
  /** The cookies' values by name. */
  private readonly cookies: Map<string, string | undefined>;

  constructor(
    private readonly services: SessionServices,
    private readonly exchange: { readonly request: RequestView; readonly response: ResponseView },
  ) {
    const prefix = `${services.sessionCookie.name}.data-`;
    const header = exchange.request.getHeader('cookie');
    const isOurs = ([name]: [string, unknown]): boolean =>
      name.startsWith(prefix) && /^[\w-]{8}$/.test(name.slice(prefix.length));
    const found = header?.includes(prefix) ? Object.entries(parse(header)).filter(isOurs) : [];
    // Every request sorts them alike, so no two move data in opposite directions.
    this.cookies = new Map(found.sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, MAX_COOKIES));
  }

  async start(appData: unknown): Promise<void> {
    const { sessions, sessionCookie, publicUrl, log } = this.services;
    const { request, response } = this.exchange;
    const { name, options } = siblingCookie(sessionCookie, `data-${randomId(6)}`);
    const value = newCookieValue(undefined);
    await sessions.create(sessionKeyOf(value) as string, { v: 1, createdAt: Date.now(), appData }, []);
    if (options.secure) warnOfSecureCookie('session.cookieSecure', request, publicUrl, log);
    checkCookieDomain({ request, response, application: this.services });
    response.setCookie(name, value, options);
    this.cookies.set(name, value);
  }

  /** Moves their data to `home`, or without one to the first of them. Gives the session that then has it all. */
  async join(home: Session | undefined): Promise<Session | undefined> {
    const count = this.cookies.size;
    if (count === 0) return home;
    const { sessions } = this.services;
    const live = await this.read();
    const first = home ?? live[0]?.[1];
    // A parallel request may have moved some there already.
    let heir = first && (home || live.length < count ? await sessions.read(first.record.key) : first);
    for (const [name, { record }] of live) {
      if (!heir || heir.record.key === record.key) continue;
      heir = await handOver(sessions, record.key, heir, (from, to) => this.merge(from, to));
      if (heir) this.forget(name);
    }
    return heir;
  }

  async end(): Promise<void> {
    for (const [name, session] of await this.read()) {
      await this.services.sessions.delete(session);
      this.forget(name);
    }
  }

  get isEmpty(): boolean {
    return this.cookies.size === 0;
  }

  private async read(): Promise<[name: string, session: Session][]> {
    const found = await Promise.all(
      [...this.cookies].map(async ([name, value]): Promise<[string, Session][]> => {
        const key = sessionKeyOf(value);
        const session = key === undefined ? undefined : await this.services.sessions.use(key);
        if (session && !session.caller) return [[name, session]];
        this.forget(name);
        return [];
      }),
    );
    return found.flat();
  }

  private merge(from: SessionContent, to: SessionContent): unknown {
    const { log } = this.services;
    const joined = new Map([...entriesOf(to, log), ...entriesOf(from, log)]);
    if (fits(joined)) return toAppData(joined);
    log.warnOnce(
      'joined session data',
      'Parallel requests of a browser without a session stored more than 64 KiB of SessionData, and some was dropped.',
    );
    return to.appData;
  }

  private forget(name: string): void {
    this.cookies.delete(name);
    this.exchange.response.clearCookie(name, siblingCookie(this.services.sessionCookie, 'data').options);
  }
}
