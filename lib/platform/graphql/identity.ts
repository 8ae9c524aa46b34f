import type { Access } from '../../authorization/access.js';
import type { Awaitable } from '../../base/awaitable.js';
import type { SecurityScope } from '../../context/request-scope.js';

/** The outcome of one authentication. */
export interface Identity {
  readonly scope: SecurityScope;
  /** The status for a field that needs a caller, if there is none because the authentication was refused or failed. */
  readonly failure?: number | undefined;
}

/** Where the fields of one GraphQL operation get their caller from. */
export interface IdentitySource {
  /** Authenticates at the first call, and gives every later field the same outcome. */
  identify(access: Access): Awaitable<Identity>;
  /** Makes the next `identify` authenticate anew. A source that has it can serve a subscription. */
  expire?(): void;
  /** What the URL constraints ask of each field: their mechanisms, and their rules if no HTTP stage has enforced them. */
  readonly constraint?: Access;
}
