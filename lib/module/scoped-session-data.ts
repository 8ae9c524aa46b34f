import onHeaders from 'on-headers';
import { parseJson } from '../base/json.js';
import { SecurityError } from '../base/security-error.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { refuseForgery } from '../mechanisms/contract/refuse-forgery.js';
import { type Entries, entriesOf, toAppData, toJsonText, fits } from '../state/sessions/app-data-format.js';
import type { RequestSession } from '../state/sessions/request-session.js';
import { SessionData } from '../state/sessions/session-data.js';
import type { Session } from '../state/sessions/session-repository.js';
import type { SecurityRuntime } from './security-runtime.js';

/** What each request has yet to finish. Its calls take turns, so that its first writes start one session. */
const turns = new WeakMap<RequestSession, Promise<unknown>>();

/** The route may be an open one, whose answer a shared cache would give to the next visitor. */
function keepOutOfCaches({ response: { raw } }: Exchange): void {
  onHeaders(raw, () => {
    if (!raw.hasHeader('Cache-Control')) raw.setHeader('Cache-Control', 'no-store');
  });
}

function noSession({ application }: Exchange, reason: string): SecurityError {
  const message = `SessionData.set() has no session to write to: ${reason}.`;
  application.log.warnOnce(`session data: ${reason}`, message);
  return new SecurityError('NO_SESSION', message, { status: 400 });
}

/** A login's data is hidden once the request has turned out to be someone else's or nobody's, as while a login waits. */
async function ownSession({ session, standing, caller }: Exchange): Promise<Session | undefined> {
  const found = await session.load();
  if (!standing.isAsked) return found;
  return found?.caller?.name === caller?.name && found?.caller?.source === caller?.source ? found : undefined;
}

/** The session that holds the request's data. A caller who came without a session has none. */
async function homeOf(exchange: Exchange): Promise<Session | undefined> {
  const { session, caller } = exchange;
  const own = await ownSession(exchange);
  if (caller && !own) return undefined;
  const home = await session.dataSessions.join(own);
  if (own && home) session.adopt(home);
  return home;
}

/** Gives false if there is no session, or it has ended meanwhile. */
async function change(exchange: Exchange, edit: (entries: Entries) => void): Promise<boolean> {
  const { application, session } = exchange;
  const home = await homeOf(exchange);
  const updated =
    home &&
    (await application.sessions.update(home, (content) => {
      const entries = entriesOf(content, application.log);
      edit(entries);
      return { ...content, appData: toAppData(entries) };
    }));
  if (updated && updated.record.key === session.current?.record.key) session.adopt(updated);
  return updated !== undefined;
}

async function start(exchange: Exchange, entries: Entries): Promise<void> {
  const { caller, connection, response, session } = exchange;
  // What was meant for a login must not outlast it.
  if ((await ownSession(exchange))?.caller)
    throw new SecurityError('SESSION_ENDED', 'The session ended while the request ran.', { status: 409 });
  if (caller) throw noSession(exchange, 'the caller came without one, as with a token, an API key or BASIC');
  if (connection) throw noSession(exchange, 'a socket cannot set a cookie, so store a value before it connects');
  if (response.raw.headersSent) throw noSession(exchange, 'the response has been sent, so await the call before that');
  await session.dataSessions.start(toAppData(entries));
}

/** The `SessionData` that stands for whichever request is running. */
export class ScopedSessionData extends SessionData {
  readonly #runtime: SecurityRuntime;

  constructor(runtime: SecurityRuntime) {
    super();
    this.#runtime = runtime;
  }

  get<T>(key: string): Promise<T | undefined> {
    return this.#inTurn(key, async (exchange) => {
      const text = entriesOf((await homeOf(exchange))?.content, exchange.application.log).get(key);
      return text === undefined ? undefined : (parseJson(text) as T);
    });
  }

  async set(key: string, value: unknown): Promise<void> {
    const text = toJsonText(value);
    const edit = (entries: Entries): Entries => {
      if (fits(entries.set(key, text))) return entries;
      throw new SecurityError('SESSION_DATA_TOO_LARGE', 'SessionData holds at most 64 KiB.', { status: 413 });
    };
    return this.#inTurn(key, async (exchange) => {
      refuseForgery(exchange);
      if (!(await change(exchange, edit))) await start(exchange, edit(new Map()));
    });
  }

  delete(key: string): Promise<void> {
    return this.#inTurn(key, async (exchange) => {
      refuseForgery(exchange);
      await change(exchange, (entries) => entries.delete(key));
    });
  }

  async #inTurn<T>(key: unknown, work: (exchange: Exchange) => Promise<T>): Promise<T> {
    const { scope } = this.#runtime;
    if (!(scope instanceof Exchange))
      throw new SecurityError('NO_REQUEST', 'SessionData can be used only while a request or a message is handled.');
    if (typeof key !== 'string')
      throw new SecurityError('INVALID_SESSION_DATA', 'A key of SessionData must be text.', { status: 400 });
    if (!turns.has(scope.session)) keepOutOfCaches(scope);
    const done = (turns.get(scope.session) ?? Promise.resolve()).then(() => work(scope));
    turns.set(
      scope.session,
      done.catch(() => undefined),
    );
    return done;
  }
}
