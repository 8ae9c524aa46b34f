import { withDeadline } from '../../base/deadline.js';
import { isCapped, cap } from '../../base/groups.js';
import { IdentityStoreError } from '../../base/security-error.js';
import { type SecurityLog, quote } from '../../base/security-log.js';
import { shared } from '../../base/shared-work.js';
import type { CallerFactory } from '../../identity-stores/caller/caller-factory.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { CallerId, CallerName, Who } from '../sessions/record-keys.js';

/** A revocation must not wait for a store that hangs. */
const ID_TIMEOUT_MS = 1000;

type Account = Pick<Caller, 'principal' | 'groups'> & { readonly uniqueId?: string | undefined };
type Lookup = { status: 'found'; login: Account } | { status: 'gone' | 'unknown' | 'ambiguous' };

/** The identity stores, as stored logins need them. */
export interface AccountFinder {
  findCaller(who: Who): Promise<Lookup>;
  /** The ids of the stores that find a caller by id. */
  readonly sourcesWithIds: readonly string[];
}

/** Compares the caller of a login with their account as it is now. */
export class AccountCheck {
  private finder: AccountFinder = { findCaller: () => Promise.resolve({ status: 'unknown' }), sourcesWithIds: [] };
  private readonly running = new Map<string, Promise<Lookup>>();

  constructor(
    private readonly callers: CallerFactory,
    private readonly maxAgeSeconds: number | undefined,
    private readonly log: SecurityLog,
  ) {}

  /** The stores are made after the state. */
  bind(finder: AccountFinder): void {
    this.finder = finder;
  }

  get hasIds(): boolean {
    return this.finder.sourcesWithIds.length > 0;
  }

  /** Whether `session.revalidateSeconds` have passed since then. */
  isStale(loadedAt: number): boolean {
    return this.maxAgeSeconds !== undefined && Date.now() - loadedAt >= this.maxAgeSeconds * 1000;
  }

  /** Whether the login is from a time when its store gave no ids. */
  lacksId({ uniqueId, source }: Caller): boolean {
    return uniqueId === undefined && this.finder.sourcesWithIds.includes(source);
  }

  /**
   * The caller with the name, id, groups and principal of now, and all else as it was. Gives the same object if the
   * source cannot be asked, and `undefined` if the account is gone. Capped groups can only become fewer.
   * @param sharedAs Calls that give the same text share a lookup that is under way.
   */
  async reload(caller: Caller, sharedAs?: string): Promise<Caller | undefined> {
    const { name, source, uniqueId } = caller;
    const ask = (): Promise<Lookup> => this.finder.findCaller({ name, source, uniqueId });
    const found = await (sharedAs === undefined ? ask() : shared(this.running, sharedAs, ask));
    if (found.status === 'unknown') {
      this.log.warnOnce(
        'reload without a store',
        `A caller of ${quote(source)} was not reloaded, since no identity store can be asked for them. If that source is a store of yours, give it findCaller(). Otherwise end such logins with SessionRegistry.revokeAll.`,
      );
      return caller;
    }
    if (found.status !== 'found') return undefined;
    const { principal, groups: all, uniqueId: id } = found.login;
    const groups = isCapped(caller.groups) ? cap(caller.groups.filter((group) => all.includes(group))) : all;
    return this.callers.create({ ...caller, principal, groups, uniqueId: id });
  }

  /** The ids of those who have this name now. A store's fault is only logged. */
  async idsOf({ name, source: only }: CallerName): Promise<CallerId[]> {
    const silent = (): Error => new IdentityStoreError('An identity store did not give the id of a name in time');
    const ask = async (source: string): Promise<CallerId[]> => {
      try {
        const found = await withDeadline(this.finder.findCaller({ name, source }), ID_TIMEOUT_MS, silent);
        const uniqueId = found.status === 'found' ? found.login.uniqueId : undefined;
        return uniqueId === undefined ? [] : [{ uniqueId, source }];
      } catch (fault) {
        this.log.fault(fault);
        return [];
      }
    };
    const sources = this.finder.sourcesWithIds.filter((source) => source === (only ?? source));
    return (await Promise.all(sources.map(ask))).flat();
  }
}
