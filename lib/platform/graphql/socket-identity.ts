import { type Access, both, needsNewSearch } from '../../authorization/access.js';
import { type Awaitable, andThen } from '../../base/awaitable.js';
import { Exchange } from '../../mechanisms/contract/exchange.js';
import type { Connection } from '../connections/connection.js';
import type { Identity, IdentitySource } from './identity.js';

/** The caller of one operation on a socket, or of a subscription's latest event. */
export class SocketIdentity implements IdentitySource {
  private known = new Map<string, Awaitable<Identity>>();

  constructor(
    private readonly connection: Connection,
    readonly constraint: Access,
  ) {}

  identify(access: Access): Awaitable<Identity> {
    return andThen(this.by(this.constraint), (identity) => {
      return needsNewSearch(access, this.constraint.mechanisms, identity.scope)
        ? this.by(both(this.constraint, access))
        : identity;
    });
  }

  expire(): void {
    this.known = new Map();
  }

  private by({ mechanisms }: Access): Awaitable<Identity> {
    const { known } = this;
    const key = JSON.stringify(mechanisms ?? null);
    const pending =
      known.get(key) ??
      this.connection.identify(mechanisms).then((scope) => {
        const identity = { scope, failure: scope instanceof Exchange && scope.standing.fault ? 503 : undefined };
        known.set(key, identity);
        return identity;
      });
    known.set(key, pending);
    return pending;
  }
}
