import type { Caller } from '../../../identity-stores/caller/caller.js';
import type { Tenure } from '../../../mechanisms/contract/caller-lifetime.js';
import type { ApplicationServices } from '../../../mechanisms/contract/exchange.js';
import { type Moment, thisMoment } from '../../../state/sessions/moment.js';
import { isSameLogin, type Recheck } from './recheck.js';
import { Rounds } from './rounds.js';

/** Five seconds' worth. */
const MAX_UNANSWERED_ROUNDS = 10;
const MAX_OUTAGE_MS = 60_000;
const HOUR_MS = 3_600_000;

/** By `revokeAll`; by a logout, a timeout or an expiry; or by a long outage. */
export type Ending = 'revoked' | 'lapsed' | 'unanswered';

/** Hears the caller after each check, or why the login counts no longer. */
export type LeaseListener = (latest: Caller | Ending) => void;

function isWithin(some: readonly string[], all: readonly string[]): boolean {
  return some === all || some.every((each, index) => each === all[index] || all.includes(each));
}

/** One login on a socket or a stream. It is checked in the background for as long as anything may act on it. */
export class Lease implements Tenure {
  isClosed = false;
  private ending: Ending | undefined;
  private listener: LeaseListener | undefined;
  private isOpen = false;
  private holds = 0;
  private unanswered = 0;
  private answeredAt = Date.now();
  private isChecking = false;
  private nextBegan: Moment;
  /** When the caller was last asked for because of a change. */
  private loaded: Moment;

  /** @param key Of the session or the pair that it rests on, which `revokeAll` may spare. */
  constructor(
    private readonly application: ApplicationServices,
    private latest: Caller,
    private began: Moment,
    private readonly recheck: Recheck,
    private readonly key: string | undefined,
  ) {
    this.nextBegan = this.loaded = began;
  }

  covers({ roles, scopes }: Caller): boolean {
    if (this.ending || this.unanswered > MAX_UNANSWERED_ROUNDS) return false;
    return isWithin(roles, this.latest.roles) && isWithin(scopes, this.latest.scopes);
  }

  /**
   * Takes note that the mechanisms have named the caller again. False if that needs a new lease. A revoked one stays
   * in force, since a token or a password may still be good.
   */
  resume(caller: Caller): boolean {
    if (this.ending) return this.ending === 'revoked';
    if (!isSameLogin(caller, this.latest)) this.end('lapsed');
    this.accept(caller);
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

  /** Called for each round. If a store fails or hangs, the caller stops counting after a few rounds, until it answers. */
  check(): void {
    if (++this.unanswered > MAX_UNANSWERED_ROUNDS) {
      if (Date.now() - this.answeredAt >= MAX_OUTAGE_MS) return this.end('unanswered');
      this.tell(this.latest);
    }
    if (this.isChecking) return;
    this.isChecking = true;
    void this.confirm()
      .catch((fault: unknown) => this.application.log.fault(fault))
      .finally(() => (this.isChecking = false));
  }

  private async confirm(): Promise<void> {
    const { sessions } = this.application;
    const news = await sessions.revocations.news(this.began, this.latest, { key: this.key, loaded: this.loaded });
    if (news === 'revoked') return this.end('revoked');
    const hasChanged = news === 'changed';
    const loaded = hasChanged ? await sessions.revocations.moment() : this.loaded;
    const known = this.latest;
    const found = await this.recheck(known, hasChanged);
    if (!found || !isSameLogin(found, known)) return this.end('lapsed');
    this.loaded = loaded;
    // A message that came meanwhile has brought a newer answer.
    this.accept(this.latest === known ? found : this.latest);
    // A revocation is remembered for a day, so the moment to compare with is kept one to two hours behind.
    if (Date.now() - this.nextBegan.at >= HOUR_MS) [this.began, this.nextBegan] = [this.nextBegan, thisMoment()];
    if (!this.ending) this.tell(this.latest);
  }

  private accept(latest: Caller): void {
    this.latest = latest;
    this.unanswered = 0;
    this.answeredAt = Date.now();
  }

  private end(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    this.enrol();
    this.tell(ending);
  }

  private tell(latest: Caller | Ending): void {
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
