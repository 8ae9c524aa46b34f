import type { RequestView } from '../../http/request-view.js';
import type { ResponseView } from '../../http/response-view.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Moment } from '../../state/sessions/moment.js';
import type { CallerLifetime } from './caller-lifetime.js';

interface Owner {
  readonly request: RequestView;
  readonly response: ResponseView;
  readonly lifetime: Readonly<CallerLifetime>;
}

/** Where the authentication of one request stands. */
export class Standing {
  /** Once the mechanisms have been asked, a request without a caller is `faulted` if one of them could not tell. */
  state: 'not asked' | 'anonymous' | 'faulted' | 'known' = 'not asked';
  /** Set exactly while the state is `known`. `Exchange.caller` says whether they still count. */
  caller: Caller | undefined;
  /** Raised only if a caller turns out to be needed. It stays when a later mechanism finds one. */
  fault: Error | undefined;
  /** It stays through a new login, so that no remember-me token brings the old one back. */
  hasLoggedOut = false;
  /** When the check of the caller began, or this request last revoked logins itself. */
  since: Moment | undefined;
  readonly #owner: Owner;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  get isAsked(): boolean {
    return this.state !== 'not asked';
  }

  ask(): void {
    if (!this.caller) this.state = this.fault ? 'faulted' : 'anonymous';
  }

  admit(caller: Caller): void {
    this.#setCaller(caller);
    this.state = 'known';
    this.#owner.lifetime.watch(this.#owner.response);
  }

  date(since: Moment | undefined): void {
    this.since = since;
  }

  dismiss(): void {
    this.#setCaller(undefined);
    if (this.isAsked) this.ask();
  }

  /** For a resource that takes other mechanisms than those that were asked. */
  reopen(): void {
    this.#setCaller(undefined);
    this.state = 'not asked';
  }

  fail(fault: Error): void {
    this.fault = fault;
    if (this.state === 'anonymous') this.state = 'faulted';
  }

  logOut(): void {
    this.dismiss();
    this.hasLoggedOut = true;
  }

  /** `request.user` follows, unless the application has put something of its own there. */
  #setCaller(caller: Caller | undefined): void {
    const { native } = this.#owner.request;
    if (native.user === undefined || native.user === null || native.user === this.caller) native.user = caller;
    this.caller = caller;
  }
}
