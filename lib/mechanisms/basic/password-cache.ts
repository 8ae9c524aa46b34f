import { LRUCache } from 'lru-cache';
import { createHmac, randomBytes } from 'node:crypto';
import { type Awaitable, andThen, isPromiseLike, recover } from '../../async/awaitable.js';
import type { Exchange } from '../../authentication/exchange.js';
import { CallerPrincipal } from '../../caller/caller-principal.js';
import { APPLICATION_SOURCE } from '../../caller/caller.js';
import type { UsernamePasswordCredential } from '../../credentials/username-password-credential.js';
import {
  type CredentialValidationResult,
  describeRefusal,
} from '../../identity-stores/credential-validation-result.js';
import type { CallerName } from '../../sessions/record-keys.js';
import { foldName, networkOf } from '../../throttle/throttle-keys.js';
import { ThrottledError } from '../../throttle/throttled-error.js';

const MAX_ENTRIES = 10_000;
const HOST_HEADERS = ['host', ':authority', 'x-forwarded-host'];

type Answer = Awaitable<CredentialValidationResult>;

interface Entry {
  /** Stands for the exact name and password, and the host that they were sent to. */
  readonly proof: string;
  readonly startedAt: number;
  /** A promise while the check runs. After that it is VALID, or the entry is gone. */
  answer?: Answer;
}

/**
 * Passwords that the stores have accepted lately. There is one entry for each name and address, as the throttle counts
 * them, and any other password takes its place. So a guess that the throttle would refuse cannot be followed by a hit.
 */
export class PasswordCache {
  readonly #secret = randomBytes(32);
  // `maxSize` rather than `max`, which would allocate all the slots at once.
  readonly #entries = new LRUCache<string, Entry>({ maxSize: MAX_ENTRIES, sizeCalculation: (): number => 1 });
  #hearsRevocations = false;

  constructor(private readonly lifetimeMs: number) {}

  validate(credential: UsernamePasswordCredential, exchange: Exchange, askStores: () => Answer): Answer {
    const { caller } = credential;
    const slot = this.digest(networkOf(exchange.clientAddress ?? ''), foldName(caller));
    const hosts = HOST_HEADERS.map((name) => exchange.request.getHeader(name) ?? '');
    const proof = this.digest(...hosts, caller, credential.getPasswordAsString());
    const entry = this.#entries.get(slot);
    const now = Date.now();
    if (entry?.answer && entry.proof === proof && now >= entry.startedAt && now - entry.startedAt < this.lifetimeMs)
      return this.share(entry.answer, caller, exchange, askStores);
    return this.check(slot, { proof, startedAt: now }, exchange, askStores);
  }

  private check(slot: string, entry: Entry, exchange: Exchange, askStores: () => Answer): Answer {
    if (!this.#hearsRevocations) exchange.application.logins.onRevokeAll((who) => this.forget(who));
    this.#hearsRevocations = true;

    const drop = (): void => {
      if (this.#entries.peek(slot) === entry) this.#entries.delete(slot);
    };
    const settle = (result: CredentialValidationResult): CredentialValidationResult => {
      if (result.status === 'VALID') entry.answer = result;
      else drop();
      // Later requests share it. An application's own principal is the application's to guard.
      if (result.callerPrincipal?.constructor === CallerPrincipal) Object.freeze(result.callerPrincipal);
      return result;
    };
    this.#entries.set(slot, entry);
    return (entry.answer = recover(
      () => andThen(askStores(), settle),
      (fault) => {
        drop();
        throw fault;
      },
    ));
  }

  /** Leaves on the request what a check of its own would have left. */
  private share(answer: Answer, name: string, exchange: Exchange, askStores: () => Answer): Answer {
    exchange.nameTried = name;
    if (!isPromiseLike(answer)) return (exchange.lastValid = answer);
    return answer.then(
      (result) => {
        if (result.status === 'VALID') exchange.lastValid = result;
        else exchange.reportFailure(describeRefusal(result));
        return result;
      },
      (fault: unknown) => {
        // The throttle asks no store, and gives each request its own Retry-After.
        if (fault instanceof ThrottledError) return askStores();
        throw fault;
      },
    );
  }

  /** Every running check is forgotten too, since only its result tells whose it is. */
  private forget({ name, source }: CallerName): void {
    for (const [slot, { answer }] of Array.from(this.#entries.entries())) {
      const isOther =
        answer !== undefined &&
        !isPromiseLike(answer) &&
        (answer.callerPrincipal?.name !== name ||
          (source !== undefined && source !== (answer.identityStoreId ?? APPLICATION_SOURCE)));
      if (!isOther) this.#entries.delete(slot);
    }
  }

  private digest(...parts: string[]): string {
    return createHmac('sha256', this.#secret).update(JSON.stringify(parts)).digest('base64');
  }
}
