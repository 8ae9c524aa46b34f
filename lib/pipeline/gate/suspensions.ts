import type { Awaitable } from '../../base/awaitable.js';
import { recordKey, randomId } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import { Sealer } from '../../base/options/sealer.js';
import { OutageError } from '../../base/security-error.js';
import { cookieValues, MAX_COOKIE_VALUES } from '../../http/cookie-values.js';
import { warnOfSecureCookie } from '../../http/secure-cookie-warning.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import { refuseForgery } from '../../mechanisms/contract/refuse-forgery.js';
import { captureRequest } from '../../mechanisms/dialog/saved-request.js';
import { type SessionCookie, siblingCookie } from '../../state/sessions/session-options.js';
import { type SessionRecord, putRecord } from '../../state/sessions/session-store.js';
import { type Suspension, suspensionSchema } from './suspension-format.js';

const KIND = 'suspended';
const PURPOSE = 'suspended login';

/** A suspended login in the session store. Its id is all that a client holds. */
export interface Waiting {
  readonly id: string;
  readonly record: SessionRecord;
  readonly content: Suspension;
}

/** What each request has found or left under its cookie. */
const known = new WeakMap<Exchange, Awaitable<Waiting | undefined>>();

function cookieOf({ application }: Exchange): SessionCookie {
  return siblingCookie(application.sessionCookie, 'login');
}

/** The id is the secret, so any node opens it without the option `secrets`, and a copy of the store opens nothing. */
function seal(id: string, content: Suspension): string {
  return new Sealer([id]).seal(PURPOSE, JSON.stringify(content));
}

async function read({ application }: Exchange, id: string): Promise<Waiting | undefined> {
  const record = await application.sessions.store.get(recordKey(PURPOSE, id));
  if (record?.kind !== KIND) return undefined;
  const content = parseStored(suspensionSchema, new Sealer([id]).open(PURPOSE, record.payload) ?? '');
  if (!content)
    application.log.warnOnce(PURPOSE, 'A suspended login is damaged or of a later format, and counts as ended.');
  return content && { id, record, content };
}

async function store(
  { application }: Exchange,
  id: string,
  content: Suspension,
  lifetimeSeconds: number,
): Promise<SessionRecord> {
  const touchedAt = Date.now();
  const expiresAt = touchedAt + lifetimeSeconds * 1000;
  const payload = seal(id, content);
  const record = { key: recordKey(PURPOSE, id), kind: KIND, revision: 0, touchedAt, expiresAt, tags: [], payload };
  if (!(await application.sessions.store.create(record)))
    throw new OutageError('SESSION_STORE_UNAVAILABLE', 'The session store refused a suspended login');
  return record;
}

/** Stores a token client's login, which no cookie stands for. Gives its ticket. */
export async function issueTicket(exchange: Exchange, content: Suspension, lifetimeSeconds: number): Promise<string> {
  const ticket = randomId();
  await store(exchange, `ticket ${ticket}`, content, lifetimeSeconds);
  return ticket;
}

export function loadTicket(exchange: Exchange, ticket: string): Promise<Waiting | undefined> {
  return read(exchange, `ticket ${ticket}`);
}

/** The suspended login of the request's browser. A request without the cookie makes no promise. */
export function loadWaiting(exchange: Exchange): Awaitable<Waiting | undefined> {
  if (known.has(exchange)) return known.get(exchange);
  const id = exchange.request.getCookie(cookieOf(exchange).name);
  if (!id) return undefined;
  const waiting = read(exchange, id);
  known.set(exchange, waiting);
  return waiting;
}

/** Stores a login under a new id, in place of any that the browser had waiting. */
export async function startWaiting(exchange: Exchange, content: Suspension, lifetimeSeconds: number): Promise<void> {
  const { application, request, response } = exchange;
  refuseForgery(exchange);
  await endWaiting(exchange);
  const id = randomId();
  const record = await store(exchange, id, content, lifetimeSeconds);
  const { name, options } = cookieOf(exchange);
  if (options.secure) warnOfSecureCookie('session.cookieSecure', request, application.publicUrl, application.log);
  response.setCookie(name, id, { ...options, maxAge: lifetimeSeconds });
  known.set(exchange, { id, record, content });
}

/** Has a login that interrupted nothing end on this request. Of several requests, the first counts. */
export async function returnHere(exchange: Exchange): Promise<void> {
  const { application, request } = exchange;
  const waiting = await loadWaiting(exchange);
  if (!waiting || waiting.content.login.continueAt !== undefined) return;
  const saved = await captureRequest(exchange);
  if (!saved) return;
  const { id, record, content } = waiting;
  const login = { ...content.login, continueAt: application.publicUrl.asRequested(saved.url, request) };
  await putRecord(application.sessions.store, record, { ...record, payload: seal(id, { ...content, login }) });
}

/** None of several cookies with one name counts, but each would again once the others were gone. */
async function endRivals(exchange: Exchange): Promise<false> {
  const ids = cookieValues(exchange.request, cookieOf(exchange).name);
  if (ids.length < 2) return false;
  refuseForgery(exchange);
  for (const id of ids.slice(0, MAX_COOKIE_VALUES))
    await exchange.application.sessions.store.delete(recordKey(PURPOSE, id));
  return false;
}

/** If several requests end the same login at once, only one gets `true`. */
export async function endWaiting(exchange: Exchange): Promise<boolean> {
  const waiting = await loadWaiting(exchange);
  if (!waiting) return endRivals(exchange);
  refuseForgery(exchange);
  known.set(exchange, undefined);
  const isEnded = await exchange.application.sessions.store.delete(waiting.record.key);
  // The request that came first may have set a cookie for the next step.
  const { name, options } = cookieOf(exchange);
  if (isEnded) exchange.response.clearCookie(name, options);
  return isEnded;
}
