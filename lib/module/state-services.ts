import type { EventBus } from '../base/events/event-bus.js';
import type { ComponentHost } from '../base/options/component.js';
import { Sealer } from '../base/options/sealer.js';
import { CrossSiteCheck } from '../http/cross-site-check.js';
import { Frontends } from '../http/frontends.js';
import { PublicUrl } from '../http/public-url.js';
import { CallerCodec } from '../identity-stores/caller/caller-codec.js';
import { CallerFactory } from '../identity-stores/caller/caller-factory.js';
import { AccountCheck } from '../state/logins/account-check.js';
import { ActiveLogins } from '../state/logins/active-logins.js';
import { MemorySessionStore } from '../state/memory/memory-session-store.js';
import { RecordSets } from '../state/records/record-sets.js';
import { keeperOf } from '../state/remember-me/keeper-of.js';
import { DecodedSessions } from '../state/sessions/decoded-sessions.js';
import { GuardedStore } from '../state/sessions/guarded-store.js';
import type { SessionServices } from '../state/sessions/request-session.js';
import { sessionCookie } from '../state/sessions/session-options.js';
import { SessionRepository } from '../state/sessions/session-repository.js';
import type { SessionStore } from '../state/sessions/session-store.js';
import { OwnLimits } from '../state/throttle/own-limits.js';
import type { ThrottleOptions } from '../state/throttle/throttle-options.js';
import { Throttle } from '../state/throttle/throttle.js';
import { resolveWith } from './resolve-with.js';
import type { SecuritySettings } from './security-options.js';

/** What keeps an application's callers from one request to the next. */
export interface StateServices extends SessionServices {
  readonly callers: CallerFactory;
  readonly logins: ActiveLogins;
  readonly crossSite: CrossSiteCheck;
  readonly sealer: Sealer;
  readonly events: EventBus;
  readonly throttle: Throttle | undefined;
  readonly limits: OwnLimits;
  readonly recordSets: RecordSets;
  readonly addressOf: ThrottleOptions['clientAddress'];
}

function memoryStore(host: ComponentHost): SessionStore {
  const store = new MemorySessionStore();
  host.onShutdown(() => store.close());
  return store;
}

export async function createStateServices(settings: SecuritySettings, host: ComponentHost): Promise<StateServices> {
  const { log, events } = host;
  if (settings.logging.events) events.logEvents();
  const { session, rememberMeIdentityStore, throttle } = settings;
  const publicUrl = new PublicUrl(settings.baseURL);
  const callers = new CallerFactory(settings.groupRoles, settings.roleHierarchy);
  const codec = new CallerCodec(settings.principalTypes, log);
  const sealer = new Sealer(settings.secrets);

  const sessionStore = session.store
    ? new GuardedStore(
        await resolveWith(['get', 'create', 'update', 'touch', 'delete', 'find'], session.store, host, 'session.store'),
      )
    : memoryStore(host);
  const tokenStore =
    rememberMeIdentityStore &&
    (await resolveWith(
      ['validate', 'generateLoginToken', 'removeLoginToken'],
      rememberMeIdentityStore,
      host,
      'rememberMeIdentityStore',
    ));
  const decoded = new DecodedSessions(sessionStore instanceof MemorySessionStore);
  const sessions = new SessionRepository(sessionStore, decoded, session, codec, callers, log);
  const tokens = tokenStore && keeperOf(tokenStore, { sessionStore, codec, callers, sealer, log });
  const accounts = new AccountCheck(callers, session.revalidateSeconds, log);
  return {
    log,
    publicUrl,
    callers,
    codec,
    sealer,
    sessions,
    sessionCookie: sessionCookie(session, publicUrl.configured),
    logins: new ActiveLogins(sessions, tokens, accounts, codec, session.maxPerCaller, events),
    events,
    throttle: throttle ? new Throttle(throttle, sessionStore, session.store !== undefined) : undefined,
    limits: new OwnLimits(sessionStore, session.store !== undefined),
    recordSets: new RecordSets(sessionStore, sealer, session.store !== undefined && settings.secrets.length === 0),
    addressOf: throttle ? throttle.clientAddress : undefined,
    crossSite: new CrossSiteCheck(
      settings.csrf,
      publicUrl,
      settings.frontendOrigins.length > 0 ? new Frontends(settings.frontendOrigins) : undefined,
    ),
  };
}
