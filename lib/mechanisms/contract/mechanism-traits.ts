import type { Awaitable } from '../../base/awaitable.js';
import type { OpenIdLogin } from '../../context/openid/openid-login.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { LoginOrigin } from '../../state/remember-me/token-keeper.js';
import type { Session } from '../../state/sessions/session-repository.js';
import type { Endpoint } from './endpoint.js';
import type { Exchange } from './exchange.js';
import type { MessageContext } from './message-context.js';

/** What a request is to a mechanism's login dialog. */
export interface Recognition {
  /** A login page, an error page or a callback, which no general rule may close. */
  readonly open?: boolean;
  /** It presents a credential, and is served without a controller. */
  readonly endpoint?: boolean;
  /** A provider's page posts it, and the mechanism has its own proof of where it comes from. */
  readonly crossSite?: boolean;
}

/** The pages of a login dialog. One that depends on the request has no `constant`. */
export type DialogPages = Readonly<Record<'loginPage' | 'errorPage', { readonly constant?: string }>>;

/** For a mechanism whose logins can expire: whether the session stands, cannot be judged just now, or has ended. */
export type SessionReview = (context: MessageContext, session: Session) => Awaitable<'SUCCESS' | 'NOT_DONE' | 'ENDED'>;

/** For a mechanism whose logins count only for the party that made them, such as a tenant's client at a provider. */
export interface Parties {
  /** Names the party that this request is for. */
  of(call: MessageContext): Awaitable<string | undefined>;
  /** Whether a login from there counts for this request. */
  admits(call: MessageContext, origin: LoginOrigin): Awaitable<boolean>;
}

/** A 403 for a caller who has no groups. */
export interface MissingRoles {
  readonly exchange: Exchange;
  readonly caller: Caller;
  /** Those that the resource asks for. */
  readonly roles: readonly string[];
}

/** What the request stages need to know of a mechanism before they call it. */
export interface MechanismTraits {
  /** Called for each request as it enters, before its body is read. */
  recognize?(context: MessageContext): Awaitable<Recognition | undefined>;
  /** Ends the remember-me token that the request carries for this mechanism. */
  forgetToken?(context: MessageContext): Promise<void>;
  /** The provider's tokens, for a request whose caller is this mechanism's. */
  openIdLogin?(exchange: Exchange): OpenIdLogin | undefined;
  /** May log which option left this mechanism's caller without groups. */
  explainMissingRoles?(denial: MissingRoles): void;
  /** The issuer of an outside provider that names this mechanism's callers; `'*'` if there may be several. */
  readonly outsideSource?: string;
  /** Whether it seals what it keeps in a session, which other nodes must then be able to open. */
  readonly sealsSessions?: boolean;
  /** These two bind its own interceptors, and those of any mechanism that wraps it. */
  readonly sessionReview?: SessionReview | undefined;
  readonly parties?: Parties | undefined;
  readonly pages?: DialogPages;
  /** What it serves under `endpointPrefix`. Default: nothing. */
  readonly endpoints?: readonly Endpoint[];
  /** The paths that it serves without a controller; `undefined` for one that is absent or depends on the request. */
  readonly endpointPaths?: readonly (string | undefined)[];
  readonly usesSession?: boolean;
  readonly savesRequests?: boolean;
  /** Whether its login form may post to a path that has no controller. */
  readonly takesAnyPost?: boolean;
}

export const TRAITS: unique symbol = Symbol('traits');

export function traitsOf(part: object): readonly MechanismTraits[] {
  return (part as { [TRAITS]?: readonly MechanismTraits[] })[TRAITS] ?? [];
}
