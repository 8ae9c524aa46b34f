import type { Access } from '../authorization/access.js';
import { type Awaitable, andThen } from '../base/awaitable.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import type { Authenticator } from './authenticator.js';
import type { DecisionLog } from './decision-log.js';
import { AccessJudge } from './access-judge.js';
import type { Refusal } from './refusal.js';

/** The access judge of an application that logs its decisions, so that no other pays for it. */
export class ExplainedJudge extends AccessJudge {
  constructor(
    private readonly decisions: DecisionLog,
    authenticator: Authenticator,
  ) {
    super(authenticator);
  }

  override decide(exchange: Exchange, access: Access): Awaitable<Refusal | undefined> {
    this.decisions.needs(exchange, access);
    return andThen(super.decide(exchange, access), (refusal) => {
      if (!access.denied) this.decisions.caller(exchange);
      return this.decisions.verdict(exchange, refusal);
    });
  }
}
