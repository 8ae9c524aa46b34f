import type { SecurityLog } from '../../base/security-log.js';

// Short while there is nothing to work with, so that a provider which has just come up is used.
const PAUSE_MS = 250;
const BACKGROUND_PAUSE_MS = 5000;

export interface Lifetime {
  readonly freshMs: number;
  /** How long after it was fetched the document still serves, if no newer one can be had. */
  readonly keptMs: number;
}

/** A provider's document: fetched at first use, one flight at a time, and kept through an outage. */
export class KeptDocument<T> {
  #last: { readonly value: T; readonly at: number } | undefined;
  #failure: { readonly error: unknown; readonly at: number } | undefined;
  #flight: Promise<T> | undefined;

  constructor(
    private readonly load: () => Promise<T>,
    private readonly lifetime: Lifetime,
    private readonly log: SecurityLog,
  ) {}

  get known(): T | undefined {
    return this.#last?.value;
  }

  /** The document, if it can be used at that time without a fetch. */
  freshAt(now: number): T | undefined {
    const last = this.#last;
    return last && now - last.at < this.lifetime.freshMs ? last.value : undefined;
  }

  get isLoading(): boolean {
    return this.#flight !== undefined;
  }

  async get(): Promise<T> {
    const now = Date.now();
    const last = this.#last;
    const failure = this.#failure;
    if (last && now - last.at < this.lifetime.freshMs) return last.value;
    if (!last || now - last.at >= this.lifetime.keptMs) {
      if (failure && Math.abs(now - failure.at) < PAUSE_MS) throw failure.error;
      return this.reload();
    }
    const fallBack = (error: unknown): T => {
      this.log.fault(error);
      return last.value;
    };
    if (!failure || failure.at - last.at < this.lifetime.freshMs) return this.reload().catch(fallBack);
    // The provider is known to be down, so requests no longer wait for it.
    if (!this.#flight && now - failure.at >= BACKGROUND_PAUSE_MS) void this.reload().catch(fallBack);
    return last.value;
  }

  /** Fetches it now, or joins the fetch that is under way. */
  reload(): Promise<T> {
    return (this.#flight ??= this.load().then(
      (value) => {
        this.#flight = this.#failure = undefined;
        this.#last = { value, at: Date.now() };
        return value;
      },
      (error: unknown) => {
        this.#flight = undefined;
        this.#failure = { error, at: Date.now() };
        throw error;
      },
    ));
  }

  /** Throws what the latest fetch threw, if it failed. */
  assertReachable(): void {
    if (this.#failure) throw this.#failure.error;
  }
}
