import type { ApplicationServices, Tenure } from '../../authentication/exchange.js';
import type { Caller } from '../../caller/caller.js';
import { type Moment, thisMoment } from '../../sessions/moment.js';
import { isSameLogin, type Recheck } from './recheck.js';
import { Rounds } from './rounds.js';

/** Five seconds' worth. */
const MAX_UNANSWERED_ROUNDS = 10;
const HOUR_MS = 3_600_000;

type EndCode = 'UNAUTHENTICATED' | 'SERVICE_UNAVAILABLE';

/** Hears the caller after each check, or why the login counts no longer. */
export type LeaseListener = (latest: Caller | EndCode) => void;

function isWithin(some: readonly string[], all: readonly string[]): boolean {
  return some === all || some.every((each, index) => each === all[index] || all.includes(each));
}

/** One login on a socket or a stream. It is checked in the background for as long as anything may act on it. */
export class Lease implements Tenure {
  isClosed = false;
  private ending: 'revoked' | 'lapsed' | undefined;
  private listener: LeaseListener | undefined;
  private isOpen = false;
  private holds = 0;
  private unanswered = 0;
  private isChecking = false;
  private nextBegan: Moment;

  /** @param recheck Without one, only `revokeAll` ends the lease. */
  constructor(
    private readonly application: ApplicationServices,
    private latest: Caller,
    private began: Moment,
    private readonly recheck: Recheck | undefined,
  ) {
    this.nextBegan = began;
  }

  covers({ roles, scopes }: Caller): boolean {
    return !this.ending && isWithin(roles, this.latest.roles) && isWithin(scopes, this.latest.scopes);
  }

  /**
   * Takes note that the mechanisms have named the caller again. False if that needs a new lease. A revoked one stays
   * in force, since a token or a password may still be good.
   */
  resume(caller: Caller): boolean {
    if (this.ending) return this.ending === 'revoked';
    if (!isSameLogin(caller, this.latest)) this.end('lapsed', 'UNAUTHENTICATED');
    this.latest = caller;
    return !this.ending;
  }

  open(listener: LeaseListener | undefined): void {
    this.listener = listener;
    this.isOpen = true;
    this.enrol();
  }

  close(): void {
    this.isClosed = true;
    this.isOpen = false;
    this.enrol();
  }

  hold(): () => void {
    this.holds++;
    this.enrol();
    return () => {
      this.holds--;
      this.enrol();
    };
  }

  /** Called for each round. A store that fails or hangs is borne with for a few of them. */
  check(): void {
    if (++this.unanswered > MAX_UNANSWERED_ROUNDS) return this.end('lapsed', 'SERVICE_UNAVAILABLE');
    if (this.isChecking) return;
    this.isChecking = true;
    void this.confirm()
      .catch((fault: unknown) => this.application.log.fault(fault))
      .finally(() => (this.isChecking = false));
  }

  private async confirm(): Promise<void> {
    if (await this.application.sessions.revocations.since(this.began, this.latest))
      return this.end('revoked', 'UNAUTHENTICATED');
    const latest = this.recheck ? await this.recheck() : this.latest;
    if (!latest || !isSameLogin(latest, this.latest)) return this.end('lapsed', 'UNAUTHENTICATED');
    this.latest = latest;
    this.unanswered = 0;
    // A revocation is remembered for a day, so the moment to compare with is kept one to two hours behind.
    if (Date.now() - this.nextBegan.at >= HOUR_MS) [this.began, this.nextBegan] = [this.nextBegan, thisMoment()];
    if (!this.ending) this.tell(latest);
  }

  private end(ending: 'revoked' | 'lapsed', code: EndCode): void {
    if (this.ending) return;
    this.ending = ending;
    this.enrol();
    this.tell(code);
  }

  private tell(latest: Caller | EndCode): void {
    try {
      this.listener?.(latest);
    } catch (fault) {
      this.application.log.fault(fault);
    }
  }

  private enrol(): void {
    const rounds = Rounds.of(this.application);
    if (!this.ending && (this.isOpen || this.holds > 0)) rounds.add(this);
    else rounds.delete(this);
  }
}
