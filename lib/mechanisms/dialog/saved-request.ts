import * as v from 'valibot';
import type { IncomingHttpHeaders } from 'node:http';
import { andThen, type Awaitable } from '../../base/awaitable.js';
import { randomId, recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import { isLocalUrl } from '../../base/urls.js';
import type { Substitute } from '../../http/http-platform.js';
import { isSafeMethod } from '../../http/request-kind.js';
import type { CallerName } from '../../state/sessions/record-keys.js';
import type { Attributes } from '../../state/sessions/session-format.js';
import { isOwner, type OwnerHint } from '../../state/sessions/session-id.js';
import type { Session } from '../../state/sessions/session-repository.js';
import type { Exchange } from '../contract/exchange.js';
import { countSavedBody, deleteSavedBody } from './saved-bodies.js';

/** The names in a session's dialog: the request that waits for a login, and the one that waits for its replay. */
const SAVED_REQUEST = 'savedRequest';
const REPLAY = 'replay';

const MAX_SAVED_AGE_MS = 30 * 60_000;
const MAX_REPLAY_DELAY_MS = 2 * 60_000;
const MAX_URL_LENGTH = 8192;

// Credentials, and what a proxy or the connection says about this one hop.
const UNSAVED_HEADERS =
  /cookie|auth|token|secret|key|session|passw|credential|jwt|oidc|assertion|signature|cert|forward|^(x-real-|proxy-|host$|connection$|keep-alive$|upgrade|te$|expect$|transfer-|content-length$|:)/;
// In a urlencoded, a JSON or a multipart body. A password must not wait in the session store.
// Each scan stops where the next would start, so the time is linear.
const PASSWORD_FIELD =
  /passw(?:(?!passw)[^&="?\n]){0,256}=|passw(?:(?!passw)[^"\n]){0,256}"\s{0,64}:|;\s{0,9}name="[^"]{0,256}passw/i;
const OVERRIDING_HEADERS = /^(content-|origin$|referer$)/;

const savedRequestSchema = v.object({
  method: v.string(),
  url: v.pipe(v.string(), v.check(isLocalUrl)),
  savedAt: v.number(),
  /** The key of the record that holds the headers and the body of an unsafe request. */
  body: v.optional(v.string()),
  owner: v.optional(v.object({ salt: v.string(), hint: v.string() })),
  /** Whose login released it for replay. */
  sender: v.optional(v.object({ name: v.string(), source: v.string() })),
});

/** A request that waits for a login. It is JSON: keep it whole, where the browser cannot change it. */
export interface SavedRequest {
  /** The path and the query. */
  readonly url: string;
  /** Set if it has a body, which is sent again after the login. */
  readonly body?: string | undefined;
  /** @internal */
  readonly method: string;
  /** @internal */
  readonly savedAt: number;
  /** @internal */
  readonly owner?: OwnerHint | undefined;
  /** @internal */
  readonly sender?: Required<CallerName> | undefined;
}

/** Whether a value that was read back is a `SavedRequest`. */
export function isSavedRequest(value: unknown): value is SavedRequest {
  return v.is(savedRequestSchema, value);
}

const bodySchema = v.object({ v: v.literal(1), headers: v.record(v.string(), v.string()), base64: v.string() });

function read(session: Session | undefined, name: string, maxAgeMs: number): SavedRequest | undefined {
  const saved = session?.content.dialog?.[name];
  return saved !== undefined && v.is(savedRequestSchema, saved) && Date.now() - saved.savedAt < maxAgeMs
    ? saved
    : undefined;
}

function savedRequestOf(session: Session | undefined): SavedRequest | undefined {
  return read(session, SAVED_REQUEST, MAX_SAVED_AGE_MS);
}

/** The request that the browser's next login returns to. One that was put aside is the later, or it would be gone. */
export function loadSavedRequest({ session }: Exchange): Awaitable<SavedRequest | undefined> {
  return andThen(session.load(), (main) =>
    andThen(session.aside.load(), (aside) => savedRequestOf(aside) ?? savedRequestOf(main)),
  );
}

async function dropRequestAside({ session: { aside } }: Exchange): Promise<void> {
  await aside.takeDialog(SAVED_REQUEST);
}

/** Describes the request for after the login. An unsafe one is kept only if it is same-origin and small enough. */
export async function captureRequest(exchange: Exchange): Promise<SavedRequest | undefined> {
  const { request, application, session } = exchange;
  const { method, url } = request;
  if (url.length > MAX_URL_LENGTH || !isLocalUrl(url)) return undefined;
  const savedAt = Date.now();
  if (isSafeMethod(method)) return { method: 'GET', url, savedAt };

  const bytes = application.crossSite.isSameOrigin(request) ? await request.copyBody() : undefined;
  if (!bytes || PASSWORD_FIELD.test(bytes.toString('latin1'))) return undefined;
  const headers = Object.fromEntries(
    Object.entries(request.raw.headers).filter(([name]) => !UNSAVED_HEADERS.test(name)),
  );
  const key = recordKey('request', randomId());
  const payload = JSON.stringify({ v: 1, headers, base64: bytes.toString('base64') });
  const expiresAt = savedAt + MAX_SAVED_AGE_MS + MAX_REPLAY_DELAY_MS;
  await application.sessions.store.create({
    key,
    kind: 'request',
    revision: 0,
    touchedAt: savedAt,
    expiresAt,
    tags: [],
    payload,
  });
  countSavedBody(application.sessions.store, key, payload.length, application.log);
  await session.load();
  return { method, url, savedAt, body: key, owner: session.previousOwner };
}

/** Makes this request the one that the browser's next login returns to, or leaves none. */
export async function saveRequest(exchange: Exchange, saved: SavedRequest | undefined): Promise<void> {
  const { session } = exchange;
  // A request with a body is known to come from this site.
  if (session.mayBeWithheld && saved?.body === undefined) return session.aside.setDialog({ [SAVED_REQUEST]: saved });
  const replaced = savedRequestOf(await session.load());
  await dropRequestAside(exchange);
  await session.setDialog({ [SAVED_REQUEST]: saved, [REPLAY]: undefined });
  if (replaced?.body !== undefined) await deleteSavedBody(exchange.application.sessions.store, replaced.body);
}

/** Where a caller who has just logged in goes on, and what their session's dialog then holds. */
export async function continuationOf(
  exchange: Exchange,
  saved: SavedRequest | undefined,
  caller: Required<CallerName>,
): Promise<{ url: string | undefined; dialog: Attributes }> {
  const { session, application, request } = exchange;
  await session.load();
  await dropRequestAside(exchange);
  // What one person typed is not sent in the name of the next. If nobody had logged in by then, it is the first one's.
  const owner = saved?.body === undefined ? undefined : (saved.owner ?? session.previousOwner);
  const usable = owner && !isOwner(owner, caller) ? undefined : saved;
  const sender = { name: caller.name, source: caller.source };
  const replay = usable?.body === undefined ? undefined : { ...usable, savedAt: Date.now(), sender };
  const url = usable && application.publicUrl.asRequested(usable.url, request);
  return { url, dialog: { [SAVED_REQUEST]: undefined, [REPLAY]: replay } };
}

/** For a login that the gate's steps have held up, or given another caller, since `continuationOf`. */
export function renewReplay(dialog: Attributes, { name, source }: Required<CallerName>): Attributes {
  const replay = dialog[REPLAY];
  return replay ? { ...dialog, [REPLAY]: { ...replay, savedAt: Date.now(), sender: { name, source } } } : dialog;
}

export function awaitsReplay(session: Session | undefined, url: string): boolean {
  const replay = read(session, REPLAY, MAX_REPLAY_DELAY_MS);
  if (replay?.url !== url) return false;
  // A dialog outlives a later login by a mechanism that knows nothing of it.
  const caller = session?.caller;
  return !caller || (caller.name === replay.sender?.name && caller.source === replay.sender.source);
}

/** The saved request, for the one GET that gets to stand for it. */
export async function takeReplay({ session, application, request }: Exchange): Promise<Substitute | undefined> {
  const saved = await session.takeDialog(REPLAY);
  if (!v.is(savedRequestSchema, saved) || saved.body === undefined || saved.url !== request.url) return undefined;
  const { store } = application.sessions;
  const record = await store.get(saved.body);
  const stored =
    record && (await deleteSavedBody(store, saved.body)) ? parseStored(bodySchema, record.payload) : undefined;
  if (!stored) return undefined;
  const restored = Object.entries(stored.headers).filter(
    ([name]) => OVERRIDING_HEADERS.test(name) || request.getHeader(name) === undefined,
  );
  // It was same-origin when it was sent, wherever the redirect that stands for it has come from.
  const headers: IncomingHttpHeaders = { ...Object.fromEntries(restored), 'sec-fetch-site': 'same-origin' };
  return { method: saved.method, url: saved.url, body: { bytes: Buffer.from(stored.base64, 'base64'), headers } };
}
