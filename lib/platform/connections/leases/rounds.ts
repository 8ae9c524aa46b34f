import { runInScope } from '../../../context/request-scope.js';
import type { ApplicationServices } from '../../../mechanisms/contract/exchange.js';

const ROUND_MS = 500;
const MAX_CHECKS_PER_ROUND = 500;

interface Checked {
  check(): void;
}

const all = new WeakMap<ApplicationServices, Rounds>();

/** One timer for an application's long-lived logins, which take turns if there are too many for one round. */
export class Rounds {
  private readonly members = new Set<Checked>();
  private timer: NodeJS.Timeout | undefined;

  private constructor(private readonly application: ApplicationServices) {}

  static of(application: ApplicationServices): Rounds {
    const rounds = all.get(application) ?? new Rounds(application);
    all.set(application, rounds);
    return rounds;
  }

  add(member: Checked): void {
    this.members.add(member);
    // The timer would otherwise keep the scope of whoever came first.
    this.timer ??= runInScope({ application: this.application, caller: undefined }, () =>
      setInterval(() => this.run(), ROUND_MS).unref(),
    );
  }

  delete(member: Checked): void {
    this.members.delete(member);
    if (this.members.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private run(): void {
    const { members } = this;
    let left = Math.min(members.size, MAX_CHECKS_PER_ROUND);
    for (const member of members) {
      if (left-- === 0) return;
      members.delete(member);
      members.add(member);
      member.check();
    }
  }
}
