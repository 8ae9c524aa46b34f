import { type Awaitable, andThen, recover } from '../base/awaitable.js';
import { APPLICATION_SOURCE } from '../identity-stores/caller/caller.js';
import type { CredentialValidationResult } from '../identity-stores/credential-validation-result.js';
import { BasicAuthenticationCredential } from '../identity-stores/credentials/basic-authentication-credential.js';
import { CallerOnlyCredential } from '../identity-stores/credentials/caller-only-credential.js';
import type { Credential } from '../identity-stores/credentials/credential.js';
import { RememberMeCredential } from '../identity-stores/credentials/remember-me-credential.js';
import { UsernamePasswordCredential } from '../identity-stores/credentials/username-password-credential.js';
import { DefaultIdentityStoreHandler, followsRefusal } from '../identity-stores/default-identity-store-handler.js';
import type { IdentityStoreHandler } from '../identity-stores/identity-store-handler.js';
import type { InstalledIdentityStore } from '../identity-stores/identity-stores.js';
import { ProviderCredential } from '../identity-stores/provider-credential.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import type { Verdict } from '../state/throttle/guess.js';
import type { Throttle } from '../state/throttle/throttle.js';

/** Where an application's own class of credential may have its name. */
const NAME_FIELDS = ['caller', 'callerName', 'username', 'userName', 'user', 'login', 'email', 'name'];
/** Any other class may hold a tenant, or a second secret. */
const PLAIN_PASSWORDS = new Set<unknown>([UsernamePasswordCredential, BasicAuthenticationCredential]);

type Answer = Awaitable<CredentialValidationResult>;

function nameOf(credential: Credential): string | undefined {
  // It holds no secret, so the guesses at a name's password are no reason to refuse it.
  if (credential.constructor === CallerOnlyCredential) return undefined;
  for (const field of NAME_FIELDS) {
    const value = (credential as unknown as Record<string, unknown>)[field];
    if (typeof value === 'string') return value;
  }
  return undefined;
}

function verdictOf(credential: Credential, { status }: CredentialValidationResult): Verdict {
  if (status === 'VALID') return credential instanceof CallerOnlyCredential ? 'unknown' : 'right';
  return status === 'INVALID' || credential instanceof UsernamePasswordCredential ? 'wrong' : 'unknown';
}

/** Counts the credentials that the identity stores refuse. */
export class StoreThrottle {
  /** None are known of an application's own handler, which may look anywhere. */
  private readonly stores: readonly InstalledIdentityStore[];
  /** The source that each store without an `id` has named so far; `null` once it has named two. */
  private readonly sources = new Map<InstalledIdentityStore, string | null>();

  constructor(
    private readonly throttle: Throttle,
    handler: IdentityStoreHandler,
  ) {
    this.stores = handler instanceof DefaultIdentityStoreHandler ? handler.stores.all : [];
  }

  /** @throws ThrottledError without running the check. */
  guard(credential: Credential, exchange: Exchange, check: () => Answer): Answer {
    // The one is verified already, and the other too long to guess.
    if (credential instanceof ProviderCredential || credential instanceof RememberMeCredential) return check();
    // A socket's background check is no new guess. Only a password's answer is kept for the messages, so that counts.
    if (exchange.connection?.isRecheck && !(credential instanceof UsernamePasswordCredential)) return check();
    const isPlain = PLAIN_PASSWORDS.has(credential.constructor);
    const store = isPlain ? this.onlyStoreFor(credential) : undefined;
    const guess = {
      name: nameOf(credential),
      password: isPlain ? (credential as UsernamePasswordCredential).getPasswordAsString() : undefined,
      checker: 'the stores',
      accounts: store && `store ${this.stores.indexOf(store)}`,
    };
    return andThen(this.throttle.begin(exchange, guess), (attempt) =>
      andThen(
        recover(check, (fault) => attempt.fail(fault, followsRefusal(fault) ? 'wrong so far' : 'unknown')),
        (result) => {
          const isOnlyAccount = result.status !== 'VALID' || (store !== undefined && this.hasOneSource(store, result));
          return andThen(attempt.end(verdictOf(credential, result), isOnlyAccount), () => result);
        },
      ),
    );
  }

  /** A store that serves several tenants names them in its results, where others only name themselves. */
  private hasOneSource(store: InstalledIdentityStore, result: CredentialValidationResult): boolean {
    const source = result.identityStoreId ?? APPLICATION_SOURCE;
    if (store.id !== APPLICATION_SOURCE) return source === store.id;
    const isSame = !this.sources.has(store) || this.sources.get(store) === source;
    this.sources.set(store, isSame ? source : null);
    return isSame;
  }

  private onlyStoreFor(credential: Credential): InstalledIdentityStore | undefined {
    const [store, other] = this.stores.filter(
      (each) =>
        (each.credentialTypes?.some((type) => credential instanceof type) ?? true) &&
        each.validationTypes().includes('VALIDATE'),
    );
    return other ? undefined : store;
  }
}
