import * as v from 'valibot';
import type { Awaitable } from '../../base/awaitable.js';
import { wholeNumber } from '../../base/options/parse-options.js';
import { SecurityLog } from '../../base/security-log.js';
import { CallerCodec } from '../../identity-stores/caller/caller-codec.js';
import { CallerFactory } from '../../identity-stores/caller/caller-factory.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { RememberMeCredential } from '../../identity-stores/credentials/remember-me-credential.js';
import { GuardedStore } from '../sessions/guarded-store.js';
import type { SessionStore } from '../sessions/session-store.js';
import type { RememberMeIdentityStore } from './remember-me-identity-store.js';
import { type CallerServices, SeriesKeeper, type SeriesSettings } from './series-keeper.js';
import type { TokenKeeper } from './token-keeper.js';

/** The default of `cookieMaxAgeSeconds`, for a token that is made without a cookie. */
const DEFAULT_AGE_SECONDS = 86_400;

/** The options that every built-in remember-me store takes. */
export interface RememberMeStoreOptions {
  /**
   * Asked each time a cookie stands in for a login. A VALID result gives the caller's current groups, any other ends
   * the remembered login, and a throw is 503. Default: none, so the groups of the login hold until the token expires.
   */
  revalidate?: (caller: Caller) => Awaitable<CredentialValidationResult>;
  /** For how long requests that carry a token which was just replaced count as parallel ones. Default: 30. */
  graceSeconds?: number;
}

type Revalidate = NonNullable<RememberMeStoreOptions['revalidate']>;

/** The schema entries of `RememberMeStoreOptions`, to spread into a store's own. */
export const rememberMeStoreEntries: {
  revalidate: v.OptionalSchema<v.GenericSchema<Revalidate>, undefined>;
  graceSeconds: v.OptionalSchema<v.GenericSchema<number>, number>;
} = {
  revalidate: v.optional(v.custom<Revalidate>((value) => typeof value === 'function', 'must be a function')),
  graceSeconds: v.optional(wholeNumber(0, 3600), 30),
};

/** A built-in store. The three methods of §3.2.6 cannot hand back a new token, so only its keeper rotates. */
export class SeriesStore implements RememberMeIdentityStore {
  private keeper: SeriesKeeper;

  constructor(
    private readonly settings: SeriesSettings,
    private readonly records: SessionStore,
  ) {
    const services = { codec: new CallerCodec([], new SecurityLog()), callers: new CallerFactory({}, {}) };
    this.keeper = new SeriesKeeper(settings, records, services);
  }

  /** Takes on an application's principal types and role tables. */
  bind(services: CallerServices): TokenKeeper {
    this.keeper = new SeriesKeeper(this.settings, this.records, services);
    return this.keeper;
  }

  async validate({ token }: RememberMeCredential): Promise<CredentialValidationResult> {
    const redemption = await this.keeper.redeem(token);
    if (redemption.outcome === 'stolen') await this.keeper.endAllOf(redemption.owner);
    if (redemption.outcome !== 'accepted') return CredentialValidationResult.INVALID_RESULT;
    const { principal, groups, source, uniqueId } = redemption.facts;
    return CredentialValidationResult.valid({
      caller: principal,
      groups,
      identityStoreId: source,
      callerUniqueId: uniqueId,
    });
  }

  async generateLoginToken(principal: Principal, groups: readonly string[], caller: Caller): Promise<string> {
    const owner = { ...caller, name: principal.name, principal, groups };
    return (await this.keeper.issue(owner, DEFAULT_AGE_SECONDS)).token;
  }

  removeLoginToken(token: string): Promise<void> {
    return this.keeper.remove(token);
  }
}

/** A built-in remember-me store that keeps its series in `records`. */
export function seriesStore(settings: SeriesSettings, records: SessionStore): RememberMeIdentityStore {
  return new SeriesStore(settings, new GuardedStore(records));
}
