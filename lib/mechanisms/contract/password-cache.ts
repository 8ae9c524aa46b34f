import { LRUCache } from 'lru-cache';
import { createHmac, randomBytes } from 'node:crypto';
import { type Awaitable, andThen, isPromiseLike, recover } from '../../base/awaitable.js';
import { CallerPrincipal } from '../../identity-stores/caller/caller-principal.js';
import {
  type CredentialValidationResult,
  describeRefusal,
} from '../../identity-stores/credential-validation-result.js';
import type { UsernamePasswordCredential } from '../../identity-stores/credentials/username-password-credential.js';
import { type Moment, thisMoment } from '../../state/sessions/moment.js';
import { foldName, networkOf } from '../../state/throttle/throttle-keys.js';
import { ThrottledError } from '../../state/throttle/throttled-error.js';
import { type CredentialCheck, isOutdated } from '../contract/credential-check.js';
import type { Exchange } from '../contract/exchange.js';
import type { HttpMessageContext } from './http-message-context.js';
import { MessageContext } from './message-context.js';

const MAX_ENTRIES = 10_000;
const HOST_HEADERS = ['host', ':authority', 'x-forwarded-host'];

type Answer = Awaitable<CredentialValidationResult>;

interface Entry {
  /** Stands for the exact name and password, and the host that they were sent to. */
  readonly proof: string;
  began: Moment;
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

  constructor(private readonly lifetimeMs: number) {
    // No age is as great as NaN, so an entry would never expire.
    if (typeof lifetimeMs !== 'number' || Number.isNaN(lifetimeMs))
      throw new RangeError('A PasswordCache needs a lifetime in milliseconds.');
  }

  /** The stores' answer, from the cache where that is safe. A revocation on any node ends an entry. */
  validate(
    credential: UsernamePasswordCredential,
    context: HttpMessageContext,
    askStores: () => Awaitable<CredentialValidationResult>,
  ): Awaitable<CredentialValidationResult> {
    const { exchange, isFreshLogin, startsLastingLogin } = MessageContext.of(context);
    // A socket, a session and a token would each carry a cached answer past its time, and past a revocation.
    if (exchange.connection || isFreshLogin || startsLastingLogin) return askStores();
    const hosts = HOST_HEADERS.map((name) => exchange.request.getHeader(name) ?? '');
    const proof = this.digest(...hosts, credential.caller, credential.getPasswordAsString());
    return exchange.note(proof, () => this.recall(credential.caller, proof, exchange, askStores));
  }

  private recall(caller: string, proof: string, exchange: Exchange, askStores: () => Answer): Answer {
    const slot = this.digest(networkOf(exchange.clientAddress ?? ''), foldName(caller));
    const entry = this.#entries.get(slot);
    const checkAnew = (): Answer => this.check(slot, { proof, began: thisMoment() }, exchange, askStores);
    if (!entry?.answer || entry.proof !== proof) return checkAnew();
    const age = Date.now() - entry.began.at;
    if (age < 0 || age >= this.lifetimeMs) return checkAnew();
    exchange.attempts.tryName(caller);
    const share = (result: CredentialValidationResult): Answer =>
      this.share({ result, began: entry.began, isOfPassword: true }, exchange, checkAnew);
    if (!isPromiseLike(entry.answer)) return share(entry.answer);
    return entry.answer.then(share, (fault: unknown) => {
      // The throttle asks no store, and gives each request its own Retry-After.
      if (fault instanceof ThrottledError) return askStores();
      throw fault;
    });
  }

  private check(slot: string, entry: Entry, exchange: Exchange, askStores: () => Answer): Answer {
    const drop = (): void => {
      if (this.#entries.peek(slot) === entry) this.#entries.delete(slot);
    };
    const settle = (result: CredentialValidationResult): CredentialValidationResult => {
      if (exchange.attempts.lastCheck?.result === result) entry.began = exchange.attempts.lastCheck.began;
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

  /** Leaves on the request what a check of its own would have left. Any node may have revoked the caller since. */
  private share(check: CredentialCheck, exchange: Exchange, checkAnew: () => Answer): Answer {
    const { result } = check;
    if (result.status !== 'VALID') {
      exchange.reportFailure(describeRefusal(result));
      return result;
    }
    return andThen(isOutdated(check, exchange.application.sessions.revocations), (outdated) => {
      if (outdated) return checkAnew();
      exchange.attempts.succeed(result, check);
      return result;
    });
  }

  private digest(...parts: string[]): string {
    return createHmac('sha256', this.#secret).update(JSON.stringify(parts)).digest('base64');
  }
}
