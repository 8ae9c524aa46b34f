import { type Awaitable, andThen } from '../../base/awaitable.js';
import { randomId } from '../../base/ids.js';
import { parseStored, type JsonObject } from '../../base/json.js';
import { Sealer } from '../../base/options/sealer.js';
import type { TokenPair } from '../../context/tokens.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import type { MechanismTraits } from '../contract/mechanism-traits.js';
import type { SecurityExchange } from '../contract/security-exchange.js';
import type { SecurityServices } from '../contract/security-services.js';
import type { JwtIssuer } from './jwt-issuer.js';
import {
  type PairState,
  digestOf,
  successorSchema,
  idInAccessToken,
  stateIn,
  idInRefreshToken,
  wasIssued,
  newAccessToken,
  newRefreshToken,
} from './token-format.js';
import type { TokenSettings } from './token-options.js';

/** A request that was sent before a refresh may arrive after it, so the access tokens before the newest last too. */
const MAX_ACCESS_TOKENS = 4;
const PURPOSE = 'successor of a refresh token';

type Minted = Awaited<ReturnType<NonNullable<MechanismTraits['mintTokens']>>>;

/** The answer that a used refresh token got, if that was this token and its grace had not ended by then. */
function successorOf(token: string, { used }: PairState, at: number): TokenPair | undefined {
  if (used?.digest !== digestOf(token) || at >= (used.graceEndsAt ?? Infinity)) return undefined;
  const found = parseStored(successorSchema, new Sealer([token]).open(PURPOSE, used.successor) ?? '');
  if (!found) return undefined;
  const { access_token, refresh_token, madeAt } = found;
  const age = Math.max(0, Math.floor((Date.now() - madeAt) / 1000));
  return { access_token, token_type: 'Bearer', expires_in: Math.max(0, found.expires_in - age), refresh_token };
}

/** Makes, checks, rotates and ends the tokens of pairs. The login gate alone starts a pair. */
export class TokenPairs {
  constructor(
    private readonly settings: TokenSettings,
    readonly jwt: JwtIssuer | undefined,
  ) {}

  async mint({ application }: SecurityExchange, caller: Caller): Promise<Minted> {
    const id = randomId(16);
    const startedAt = Date.now();
    const empty: PairState = { v: 1, startedAt, tagKey: randomId(16), refresh: '', access: [] };
    const endsAt = this.endOf(empty);
    const { tokens, state } = await this.next(application, id, caller, empty, { now: startedAt, endsAt });
    return { id: this.storedId(id), endsAt, data: { tokens: state }, tokens };
  }

  /** Gives `undefined` for what is not an access token of this mechanism's making. */
  idOf(application: SecurityServices, accessToken: string): string | undefined {
    return idInAccessToken(accessToken) ?? this.jwt?.idIn(application, accessToken);
  }

  /** The pair of a live access token. It reads one record. */
  use({ logins }: SecurityServices, id: string, accessToken: string): Awaitable<OpenSession | undefined> {
    return andThen(logins.usePair(this.storedId(id)), (pair) => {
      const digest = digestOf(accessToken);
      const expiresAt = this.stateOf(pair)?.access.find((each) => each.digest === digest)?.expiresAt ?? 0;
      return pair && Date.now() < expiresAt ? logins.revalidate(pair) : undefined;
    });
  }

  /** Gives the next pair, or the reason why there is none. */
  async refresh(application: SecurityServices, token: string): Promise<TokenPair | string> {
    const { logins } = application;
    // However long the stores take, the grace is judged by when the token came.
    const arrivedAt = Date.now();
    const found = await this.ofRefreshToken(application, token);
    if (!found) return 'the refresh token is unknown, or its login has ended';
    const isGood = found.state.refresh === digestOf(token) || successorOf(token, found.state, arrivedAt) !== undefined;
    if (!isGood) return this.endStolen(application, found.pair);

    const reloaded = await logins.revalidate(found.pair, { force: true });
    const rotated = reloaded && (await this.rotate(application, found.id, reloaded, token));
    const state = this.stateOf(rotated?.pair);
    if (!rotated?.pair || !state) return 'the account is gone, or the login has ended';
    const tokens = rotated.tokens ?? successorOf(token, state, arrivedAt);
    if (!tokens) return this.endStolen(application, rotated.pair);
    await this.startGrace(application, rotated.pair, token);
    if (rotated.tokens) logins.report(rotated.pair, 'refresh');
    return tokens;
  }

  /** Ends the login that a token of either kind belongs to, if there is one. */
  async revoke(application: SecurityServices, token: string): Promise<void> {
    const pair =
      (await this.ofRefreshToken(application, token))?.pair ?? (await this.ofAccessToken(application, token));
    if (pair) await application.logins.end(pair, 'logout');
  }

  /** `refreshSeconds` may have been shortened since the pair began. */
  private stateOf(pair: OpenSession | undefined): PairState | undefined {
    const state = stateIn(pair?.content.data);
    return state && Date.now() < this.endOf(state) ? state : undefined;
  }

  private endOf({ startedAt }: PairState): number {
    return startedAt + this.settings.refreshSeconds * 1000;
  }

  /** Like a session, a pair counts only for a mechanism of the same name. */
  private storedId(id: string): string {
    return `${this.settings.name} ${id}`;
  }

  private async ofRefreshToken(
    { logins }: SecurityServices,
    token: string,
  ): Promise<{ id: string; pair: OpenSession; state: PairState } | undefined> {
    const id = idInRefreshToken(token);
    if (id === undefined) return undefined;
    const pair = await logins.usePair(this.storedId(id));
    const state = this.stateOf(pair);
    return pair && state && wasIssued(token, state) ? { id, pair, state } : undefined;
  }

  /** It may have expired: a client that logs out with such a token still means it. */
  private async ofAccessToken(application: SecurityServices, token: string): Promise<OpenSession | undefined> {
    const id = this.idOf(application, token);
    const pair = id === undefined ? undefined : await application.logins.usePair(this.storedId(id));
    return this.stateOf(pair)?.access.some(({ digest }) => digest === digestOf(token)) ? pair : undefined;
  }

  private async endStolen({ logins }: SecurityServices, pair: OpenSession): Promise<string> {
    logins.report(pair, 'tokenTheft');
    await logins.end(pair, 'tokenTheft');
    return 'the refresh token was used before';
  }

  /** Of several requests that rotate one token, the store lets one win, and only that one gets `tokens`. */
  private async rotate(
    application: SecurityServices,
    id: string,
    read: OpenSession,
    token: string,
  ): Promise<{ pair: OpenSession | undefined; tokens?: TokenPair | undefined }> {
    const digest = digestOf(token);
    const before = stateIn(read.content.data);
    if (before?.refresh !== digest) return { pair: read };
    const now = Date.now();
    const endsAt = Math.min(read.record.expiresAt, this.endOf(before));
    const { tokens, state } = await this.next(application, id, read.caller as Caller, before, { now, endsAt });
    const answer = JSON.stringify({ ...tokens, token_type: undefined, madeAt: now });
    const used =
      this.settings.graceSeconds === 0 ? undefined : { digest, successor: new Sealer([token]).seal(PURPOSE, answer) };
    const pair = await application.logins.amend(read, (data) =>
      stateIn(data)?.refresh === digest ? { tokens: { ...state, used } } : undefined,
    );
    return { pair, tokens: stateIn(pair?.content.data)?.refresh === state.refresh ? tokens : undefined };
  }

  /**
   * A write of its own, since a store may carry out a rotation and fail to say so. That client gets 503, and its token
   * must still be good when it comes back.
   */
  private async startGrace({ logins, log }: SecurityServices, pair: OpenSession, token: string): Promise<void> {
    const graceEndsAt = Date.now() + this.settings.graceSeconds * 1000;
    const change = (data: JsonObject): JsonObject | undefined => {
      const state = stateIn(data);
      const isDue = state?.used?.digest === digestOf(token) && state.used.graceEndsAt === undefined;
      return isDue ? { tokens: { ...state, used: { ...state.used, graceEndsAt } } } : undefined;
    };
    // The rotation stands, so the client must get its tokens.
    await logins.amend(pair, change).catch((fault: unknown) => log.fault(fault));
  }

  private async next(
    application: SecurityServices,
    id: string,
    caller: Caller,
    before: PairState,
    { now, endsAt }: { now: number; endsAt: number },
  ): Promise<{ tokens: TokenPair; state: PairState }> {
    const seconds = Math.min(this.settings.accessSeconds, Math.floor((endsAt - now) / 1000));
    const iat = Math.floor(now / 1000);
    const access = (await this.jwt?.sign(application, id, caller, { iat, exp: iat + seconds })) ?? newAccessToken(id);
    const refresh = newRefreshToken(id, before.tagKey);
    const newest = { digest: digestOf(access), expiresAt: (this.jwt ? iat * 1000 : now) + seconds * 1000 };
    const live = before.access.filter(({ expiresAt }) => expiresAt > now);
    return {
      tokens: { access_token: access, token_type: 'Bearer', expires_in: seconds, refresh_token: refresh },
      state: { ...before, refresh: digestOf(refresh), access: [newest, ...live].slice(0, MAX_ACCESS_TOKENS) },
    };
  }
}
