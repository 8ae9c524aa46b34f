import onHeaders from 'on-headers';
import { type Awaitable, andThen, isPromiseLike } from '../base/awaitable.js';
import type { Substitute } from '../http/http-platform.js';
import { isSafeMethod, requestKind } from '../http/request-kind.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import type { MechanismTraits, Recognition } from '../mechanisms/contract/mechanism-traits.js';
import { MessageContext } from '../mechanisms/contract/message-context.js';
import { awaitsReplay, takeReplay } from '../mechanisms/dialog/saved-request.js';
import type { MechanismList } from '../mechanisms/mechanism-list.js';
import { LONG_AGO } from '../state/sessions/moment.js';
import type { Session } from '../state/sessions/session-repository.js';

// Without Fetch Metadata, as over plain http, a form on a `no-referrer` page posts `Origin: null`, like a forgery.
function keepOriginOnOwnPosts({ response: { raw } }: Exchange): void {
  onHeaders(raw, () => {
    if (raw.getHeader('Referrer-Policy') === 'no-referrer') raw.setHeader('Referrer-Policy', 'same-origin');
  });
}

function mark(exchange: Exchange, mechanism: string, { open, endpoint, crossSite }: Recognition): void {
  const { forwarded, replayed, endpointOf = [], expectsCrossSite } = exchange.pass;
  if (open) exchange.recognize({ openPath: exchange.request.path });
  if (!endpoint || forwarded || replayed) return;
  exchange.recognize({
    endpointOf: [...new Set([...endpointOf, mechanism])],
    expectsCrossSite: expectsCrossSite || crossSite === true,
  });
}

function replayIn(session: Session | undefined, exchange: Exchange): Awaitable<Substitute | undefined> {
  return awaitsReplay(session, exchange.request.url) ? takeReplay(exchange) : undefined;
}

// Whatever needs a session that cannot be read meets the same fault later, and answers for it.
function replayFor(exchange: Exchange): Awaitable<Substitute | undefined> {
  let session: Awaitable<Session | undefined>;
  try {
    session = exchange.session.load();
  } catch {
    return undefined;
  }
  if (!isPromiseLike(session)) return replayIn(session, exchange);
  return session.then(
    (loaded) => replayIn(loaded, exchange),
    () => undefined,
  );
}

/** What login dialogs need done as a request enters. */
export class DialogEntry {
  /** Whether any mechanism has a dialog, or a cookie that CSRF protection guards. */
  readonly isNeeded: boolean;
  readonly takesAnyPost: boolean;
  private readonly savesRequests: boolean;
  private readonly recognizers: readonly { name: string; traits: MechanismTraits }[];

  constructor(mechanisms: MechanismList) {
    const all = mechanisms.all.flatMap(({ name, traits }) => traits.map((each) => ({ name, traits: each })));
    this.isNeeded = all.some(
      ({ traits }) => traits.recognize !== undefined || traits.usesSession || traits.forgetToken !== undefined,
    );
    this.recognizers = all.filter(({ traits }) => traits.recognize !== undefined);
    this.savesRequests = all.some(({ traits }) => traits.savesRequests);
    this.takesAnyPost = all.some(({ traits }) => traits.takesAnyPost);
  }

  /** Marks the request as an open page or an endpoint, and gives the saved request that it stands for, if any. */
  enter(exchange: Exchange): Awaitable<Substitute | undefined> {
    const { request, application } = exchange;
    const { forwarded, replayed, openPath } = exchange.pass;
    if (!forwarded && openPath !== undefined) exchange.recognize({ openPath: undefined });
    const kind = requestKind(request);
    const mayBePage = !forwarded && kind !== 'other';
    if (mayBePage && this.savesRequests && !isSafeMethod(request.method)) void request.copyBody();
    if (kind === 'navigation' && application.crossSite.isEnabled && request.getHeader('sec-fetch-site') === undefined) {
      keepOriginOnOwnPosts(exchange);
    }
    const recognized = this.recognize(new MessageContext(exchange, false, undefined, LONG_AGO), 0);
    if (!mayBePage || !this.savesRequests || replayed || request.method !== 'GET') return recognized;
    return isPromiseLike(recognized) ? recognized.then(() => replayFor(exchange)) : replayFor(exchange);
  }

  private recognize(context: MessageContext, index: number): Awaitable<undefined> {
    const recognizer = this.recognizers[index];
    if (!recognizer) return undefined;
    const recognition = recognizer.traits.recognize?.(context);
    if (recognition === undefined) return this.recognize(context, index + 1);
    return andThen(recognition, (found) => {
      if (found) mark(context.exchange, recognizer.name, found);
      return this.recognize(context, index + 1);
    });
  }
}
