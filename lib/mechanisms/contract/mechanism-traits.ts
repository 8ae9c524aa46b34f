import type { Awaitable } from '../../base/awaitable.js';
import type { JsonObject } from '../../base/json.js';
import type { OpenIdLogin } from '../../context/openid/openid-login.js';
import type { TokenPair } from '../../context/tokens.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import type { CallerName, CallerId } from '../../state/sessions/record-keys.js';
import type { Endpoint } from './endpoint.js';
import type { MechanismCall } from './mechanism-call.js';
import type { SecurityExchange } from './security-exchange.js';
import type { SecurityServices } from './security-services.js';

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

export type SessionReview = NonNullable<MechanismTraits['sessionReview']>;

/** For a mechanism whose logins count only for the party that made them, such as a tenant's client at a provider. */
export interface Parties {
  /** Names the party that this request is for. Remember-me tokens store it, and so does a session as `data.party`. */
  of(call: MechanismCall): Awaitable<string | undefined>;
  /** Whether a login from there counts for this request. */
  admits(
    call: MechanismCall,
    origin: { readonly source: string; readonly party?: string | undefined },
  ): Awaitable<boolean>;
}

/** What the module needs to know of a mechanism beyond its methods. Put it under the key `TRAITS`. */
export interface MechanismTraits {
  /** Called for each request as it enters, before its body is read. */
  recognize?(call: MechanismCall): Awaitable<Recognition | undefined>;
  /** @internal Ends the remember-me token that the request carries for this mechanism. */
  forgetToken?(call: MechanismCall): Promise<void>;
  /** The provider's tokens, for a request whose caller is this mechanism's. */
  openIdLogin?(call: MechanismCall): OpenIdLogin | undefined;
  /** May log which option left this mechanism's caller without groups, after a 403 for want of these roles. */
  explainMissingRoles?(exchange: SecurityExchange, caller: Caller, roles: readonly string[]): void;
  /** The issuer of an outside provider that names this mechanism's callers; `'*'` if there may be several. */
  readonly outsideSource?: string;
  /** Whether it seals what it keeps in a session, which other nodes must then be able to open. */
  readonly sealsSessions?: boolean;
  /** Whether its callers may have scopes, for `describeSecurity`. */
  readonly grantsScopes?: boolean;
  /**
   * Whether its callers only act for an account, as with an API key. They may not change its credentials, nor be given
   * a session or tokens.
   */
  readonly delegatesAccess?: boolean;
  /** Whether a bearer token has the form of one of its own, which is then sent to no provider's introspection. */
  ownsToken?(token: string): boolean;
  /**
   * Makes the tokens of a login that has passed the gate, which then stores the pair. `StoredLogins.usePair` finds it by
   * `id` until `endsAt`, with `data` as its `content.data`, which must hold no usable token.
   */
  mintTokens?(
    exchange: SecurityExchange,
    caller: Caller,
  ): Awaitable<{ id: string; endsAt: number; data: JsonObject; tokens: TokenPair }>;
  /** @internal At logout, ends the pair whose access token the request carries for this mechanism. */
  endTokens?(exchange: SecurityExchange): Promise<void>;
  /** Whether the boot stops without the option `baseURL`. */
  readonly needsBaseURL?: boolean;
  /** Whether it uses `durableRecords`, so that the boot stops without the option `credentialStore`. */
  readonly needsCredentialStore?: boolean;
  /**
   * For logins that can expire: whether a session stands, cannot be judged just now, or does not count. `ENDED` leaves
   * it in the store: `StoredLogins.end` deletes it. It needs `@AutoApplySession`, on this mechanism or on a wrapper.
   */
  sessionReview?(call: MechanismCall, session: OpenSession): Awaitable<'SUCCESS' | 'NOT_DONE' | 'ENDED'>;
  /**
   * It binds the mechanism's remember-me tokens. For sessions, give `logIn` the party as `session.data.party` and check
   * it in `sessionReview`. The two then bind the sessions and tokens of a wrapper too.
   */
  readonly parties?: Parties | undefined;
  /**
   * Called on the node where `Callers.changed` or `forget` runs, to drop what you keep of that caller in a shared store.
   * `StoredLogins.changedSince` is true by then. `who` has their name, their id, or one entry for each.
   */
  onCallerChange?(
    change: { readonly who: readonly (CallerName | CallerId)[]; readonly isForgotten: boolean },
    services: SecurityServices,
  ): Awaitable<void>;
  /** @internal */
  readonly pages?: DialogPages;
  /** What it serves under `endpointPrefix`. Default: nothing. */
  readonly endpoints?: readonly Endpoint[];
  /** The paths that it serves without a controller; `undefined` for one that is absent or depends on the request. */
  readonly endpointPaths?: readonly (string | undefined)[];
  /** Whether it keeps a dialog in the session. */
  readonly usesSession?: boolean;
  /**
   * Whether the application's own form collects its credentials. It then gets those of `SecurityContext.authenticate`
   * ahead of BASIC, and a page's script gets no BASIC challenge.
   */
  readonly takesCredentials?: boolean;
  /** Whether its logins return to a saved request. */
  readonly savesRequests?: boolean;
  /** @internal Whether its login form may post to a path that has no controller. */
  readonly takesAnyPost?: boolean;
}

/** The key of a mechanism's `MechanismTraits`. */
export const TRAITS: unique symbol = Symbol('traits');

/** A mechanism inside interceptors has a list: its own and theirs. */
export function traitsOf(part: object): readonly MechanismTraits[] {
  return [(part as { [TRAITS]?: MechanismTraits | readonly MechanismTraits[] })[TRAITS] ?? []].flat();
}
