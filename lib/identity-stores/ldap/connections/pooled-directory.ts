import { IdentityStoreError } from '../../../base/security-error.js';
import { ConnectionPool, type PoolSettings } from './connection-pool.js';
import type { Connection } from './connection.js';
import { INVALID_CREDENTIALS, resultFault } from './directory-faults.js';
import type { DirectoryTarget } from './directory-target.js';
import type { BindOutcome, Directory, Search } from './directory.js';
import { runSearch } from './run-search.js';

// What servers say of a wrong name or password, or of a locked account. Any other result is the server's own trouble.
const REFUSALS: ReadonlySet<number> = new Set([19, 32, 34, 48, INVALID_CREDENTIALS, 50, 53]);

async function bindServiceAccount(connection: Connection, { bindDn, bindDnPassword }: DirectoryTarget): Promise<void> {
  if (bindDn === '') return;
  const bind = await connection.bind(bindDn, bindDnPassword);
  if (bind.accepted) return;
  const advice = bind.obstacle ? `Repair the account of bindDn: ${bind.obstacle}.` : 'Check bindDn and bindDnPassword.';
  throw resultFault(connection.server.url, 'the service account', bind, advice);
}

/** Runs the searches of `work` in turn, and none once it has ended: the connection's next user is someone else. */
async function lend<T>(connection: Connection, work: (search: Search) => Promise<T>): Promise<T> {
  let queue: Promise<unknown> = Promise.resolve();
  let lent = true;
  try {
    return await work((search) => {
      const entries = queue.then(() => {
        if (!lent) throw new IdentityStoreError("A search came after the end of its caller's bind.");
        return runSearch(connection, search);
      });
      queue = entries.catch(() => undefined);
      return entries;
    });
  } finally {
    lent = false;
    await queue;
  }
}

/** Two pools that share no connection: one for the service account, and one where every use starts with a bind. */
export class PooledDirectory implements Directory {
  private readonly service: ConnectionPool;
  private readonly callers: ConnectionPool;

  constructor(
    private readonly readTarget: () => DirectoryTarget,
    settings: Omit<PoolSettings, 'prepare'>,
  ) {
    this.service = new ConnectionPool({ ...settings, prepare: bindServiceAccount });
    this.callers = new ConnectionPool(settings);
  }

  readonly search: Search = async (search) =>
    this.service.use(this.target(), (connection) => runSearch(connection, search));

  async bindAs<T>(name: string, password: string, work: (search: Search) => Promise<T>): Promise<BindOutcome<T>> {
    // RFC 4513 §5.1: a server may answer either with success, having checked nothing.
    if (name === '' || password === '') {
      return { accepted: false, resultCode: INVALID_CREDENTIALS, diagnostic: 'empty name or password' };
    }
    return this.callers.use(this.target(), async (connection): Promise<BindOutcome<T>> => {
      const bind = await connection.bind(name, password);
      if (bind.accepted) return { ...bind, value: await lend(connection, work) };
      if (REFUSALS.has(bind.resultCode)) return bind;
      throw resultFault(connection.server.url, "to check a caller's password", bind);
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.service.close(), this.callers.close()]);
  }

  private target(): DirectoryTarget {
    try {
      return this.readTarget();
    } catch (cause) {
      throw new IdentityStoreError("The directory's options cannot be used", { cause });
    }
  }
}
