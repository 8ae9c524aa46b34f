import { isPending } from '../../base/is-pending.js';
import { isClosed, markClosed } from '../../http/native.js';
import type { ResponseView } from '../../http/response-view.js';
import type { Caller } from '../../identity-stores/caller/caller.js';

/** Says for how long a caller counts on a connection that may outlast the login. */
export interface Tenure {
  covers(caller: Caller): boolean;
  /** Whether the client has left. */
  readonly isClosed: boolean;
  /** Goes on checking the login after that, until the function that it gives is called. */
  hold(): () => void;
}

/** A caller counts until the handler has finished and the response has closed, or a connection's login has ended. */
export class CallerLifetime {
  /** What the route's handler returned to the platform. */
  handling: unknown;
  /** Whether the handler may go on working after the response has closed. */
  outlivesResponse = false;
  #phase: 'open' | 'watched' | 'answered' | 'over' = 'open';
  #holds = 0;
  #tenure: Tenure | undefined;

  covers(caller: Caller | undefined): boolean {
    if (this.#phase === 'answered') this.#endWithHandler();
    if (caller === undefined || this.#tenure?.covers(caller) === false) return false;
    return this.#holds > 0 || !(this.#phase === 'over' || this.#tenure?.isClosed);
  }

  /** Starts with the first caller, so that an anonymous request costs no listener. */
  watch({ raw }: ResponseView): void {
    if (this.#phase !== 'open') return;
    this.#phase = 'watched';
    const onClose = (): void => {
      markClosed(raw);
      if (raw.writableEnded && !this.outlivesResponse) this.#phase = 'answered';
      // A client may leave before the handler has even begun.
      else setImmediate(() => this.#endWithHandler());
    };
    if (isClosed(raw)) onClose();
    else raw.on('close', onClose);
  }

  waitFor(handling: unknown): void {
    this.handling = handling;
  }

  outliveResponse(): void {
    this.outlivesResponse = true;
  }

  limitTo(tenure: Tenure): void {
    this.#tenure = tenure;
  }

  hold(): () => void {
    const release = this.#tenure?.hold();
    this.#holds++;
    return () => {
      this.#holds--;
      release?.();
    };
  }

  // Timeout middleware may answer while the handler runs on. That is looked into only if the caller is asked for later.
  #endWithHandler(): void {
    const end = (): void => void (this.#phase = 'over');
    if (!isPending(this.handling)) return end();
    this.#phase = 'watched';
    this.handling.then(end, end);
  }
}
