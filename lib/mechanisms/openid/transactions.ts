import * as v from 'valibot';
import { randomId, recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import type { CookieOptions } from '../../http/http-response.js';
import type { SecurityExchange } from '../contract/security-exchange.js';
import { type SavedRequest, isSavedRequest } from '../dialog/saved-request.js';

const MAX_AGE_SECONDS = 30 * 60;
/** The cookie outlasts its login, to show that a provider which asks for a new try was left open in this browser. */
const COOKIE_AGE_SECONDS = 12 * 3600;
const MAX_OPEN_LOGINS = 8;
const MAX_COOKIE_LENGTH = 3000;
/** Together they must stay well within the 8 KB that proxies allow a header. */
const MAX_TOTAL_LENGTH = 5000;
const COOKIE = /(?:^|; *)((?:__Host-)?oidc\.([\da-z]{1,12})\.([\w-]{11}))=([^;]*)/g;
const STATE = /^[\w-]{43}$/;

const schema = v.object({
  v: v.literal(1),
  startedAt: v.number(),
  client: v.string(),
  verifier: v.string(),
  nonce: v.optional(v.string()),
  redirectURI: v.string(),
  scope: v.string(),
  originalRequest: v.string(),
  saved: v.optional(v.custom<SavedRequest>(isSavedRequest)),
  rememberMe: v.optional(v.boolean()),
  /** The key of the browser's session, whose cookie does not come with a cross-site post. */
  session: v.optional(v.string()),
  /** What a new try needs. Absent once the login has had one. */
  retry: v.optional(v.object({ parameters: v.record(v.string(), v.string()), useSession: v.boolean() })),
});

/** One login that is under way at a provider, version 1. */
export type Transaction = Readonly<v.InferOutput<typeof schema>>;

export interface TransactionMode {
  readonly useSession: boolean;
  readonly isFormPost: boolean;
}

interface OpenLogin {
  readonly name: string;
  readonly startedAt: number;
  readonly id: string;
  readonly value: string;
}

/** Newest first. */
function openLogins({ request }: SecurityExchange): OpenLogin[] {
  return Array.from(
    (request.getHeader('cookie') ?? '').matchAll(COOKIE),
    ([, name = '', time = '', id = '', value = '']) => ({ name, startedAt: parseInt(time, 36), id, value }),
  ).sort((a, b) => b.startedAt - a.startedAt);
}

/**
 * Each login has a cookie of its own, which binds it to the browser, so that tabs do not disturb each other. The cookie
 * holds either the sealed transaction, or the secret by which it is found in the session store.
 */
export class Transactions {
  constructor(
    private readonly mechanism: string,
    private readonly cookieSecureOnly: boolean,
  ) {}

  async begin(
    exchange: SecurityExchange,
    state: string,
    transaction: Transaction,
    { useSession, isFormPost }: TransactionMode,
  ): Promise<void> {
    const { application, response } = exchange;
    const { sealer, sessionCookie } = application;
    const sealed = sealer.seal(this.purpose(state), JSON.stringify(transaction));
    let value = sealed;
    if (useSession || sealed.length > MAX_COOKIE_LENGTH) {
      value = randomId();
      await this.createRecord(exchange, recordKey(this.purpose(state), value), sealed);
    }

    const followsSession = useSession && !isFormPost;
    const secure = sessionCookie.options.secure === true || (!followsSession && this.cookieSecureOnly);
    if (secure) exchange.warnOfSecureCookie(followsSession ? 'session.cookieSecure' : 'cookieSecureOnly');
    const options: CookieOptions = {
      secure,
      sameSite: isFormPost && secure ? 'none' : 'lax',
      maxAge: COOKIE_AGE_SECONDS,
    };
    let length = value.length;
    for (const [index, older] of openLogins(exchange).entries()) {
      length += older.name.length + older.value.length;
      if (index >= MAX_OPEN_LOGINS - 1 || length > MAX_TOTAL_LENGTH) this.clear(exchange, older);
    }
    response.setCookie(
      `${secure ? '__Host-' : ''}oidc.${transaction.startedAt.toString(36)}.${this.idOf(state)}`,
      value,
      options,
    );
  }

  /** Whether this browser began a login with this state, at this mechanism. */
  has(exchange: SecurityExchange, state: string): boolean {
    return this.find(exchange, state) !== undefined;
  }

  /** Whether it did so too long ago for the login to be finished. */
  isStale(exchange: SecurityExchange, state: string): boolean {
    return Date.now() - (this.find(exchange, state)?.startedAt ?? Infinity) >= MAX_AGE_SECONDS * 1000;
  }

  /** Gives the transaction to only one of the requests that ask for it. */
  async take(exchange: SecurityExchange, state: string): Promise<Transaction | undefined> {
    const login = this.find(exchange, state);
    if (!login) return undefined;
    const { sealer, sessionStore } = exchange.application;
    const purpose = this.purpose(state);
    const key = recordKey(purpose, login.value);
    const isStored = STATE.test(login.value);
    const sealed = isStored ? (await sessionStore.get(key))?.payload : login.value;
    const transaction = parseStored(schema, (sealed && sealer.open(purpose, sealed)) ?? '');
    const isFirst = transaction && (await (isStored ? sessionStore.delete(key) : this.createRecord(exchange, key, '')));
    this.clear(exchange, login);
    return isFirst && Date.now() - transaction.startedAt < MAX_AGE_SECONDS * 1000 ? transaction : undefined;
  }

  private find(exchange: SecurityExchange, state: string): OpenLogin | undefined {
    if (!STATE.test(state)) return undefined;
    const id = this.idOf(state);
    // Another site of the domain can plant any cookie but a `__Host-` one.
    const prefix = exchange.application.sessionCookie.options.secure ? '__Host-' : '';
    return openLogins(exchange).find((login) => login.id === id && login.name.startsWith(prefix));
  }

  private async createRecord({ application }: SecurityExchange, key: string, payload: string): Promise<boolean> {
    const touchedAt = Date.now();
    return application.sessionStore.create({
      key,
      kind: 'transaction',
      revision: 0,
      touchedAt,
      expiresAt: touchedAt + MAX_AGE_SECONDS * 1000,
      tags: [],
      payload,
    });
  }

  private clear({ response, pass }: SecurityExchange, { name }: OpenLogin): void {
    const secure = name.startsWith('__Host-');
    response.clearCookie(name, { secure, sameSite: secure && pass.expectsCrossSite ? 'none' : 'lax' });
  }

  private purpose(state: string): string {
    return recordKey('openid transaction', this.mechanism, state);
  }

  private idOf(state: string): string {
    return recordKey('openid cookie', this.mechanism, state).slice(0, 11);
  }
}
