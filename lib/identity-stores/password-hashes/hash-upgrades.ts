import { withDeadline } from '../../base/deadline.js';
import type { SecurityLog } from '../../base/security-log.js';
import { driverFields, queryFailure } from '../../base/typeorm/query-failure.js';
import { mayBeTruncated } from './stored-format.js';
import type { PasswordCheck } from './password-check.js';

/** A login waits for its rewrite only until it is this old, far short of the time that a store is allowed. */
export const REWRITE_WAIT_MS = 3000;
const MAX_PENDING = 100;
/** Hashes ignore or replace these, so a password with one may match without being the caller's own. */
const LOSSY_CHARACTER = /[\0\p{Surrogate}]/u;

/** A verified hash, and the one to put in its place. */
export interface HashChange {
  /** The name that found the row. */
  readonly givenName: string;
  /** The name as the database spells it. */
  readonly name: string;
  readonly from: string;
  readonly to: string;
}

/** Where a store keeps its hashes. */
interface HashKeeper {
  /** Writes nothing, and gives `false`, if the verified hash is no longer there. */
  replaceHash(change: HashChange): Promise<boolean>;
}

/** A login that has succeeded. */
export interface VerifiedLogin extends Omit<HashChange, 'to'> {
  readonly password: string;
}

// A server's message may quote a part of the statement, with a hash in it.
function writeFailure(error: unknown, { from, to }: HashChange): Error {
  const { code } = driverFields(error);
  if (typeof code === 'string') return new Error(`the database answered ${code}. Check the column's width and grants`);
  return new Error(queryFailure(error).message.replaceAll(to, '[hash]').replaceAll(from, '[hash]'));
}

/** Rewrites one store's weak hashes. What is skipped or fails is tried again at the caller's next login. */
export class HashUpgrades {
  readonly #pending = new Set<string>();
  #lastWrite: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly passwords: PasswordCheck,
    private readonly log: SecurityLog,
    private readonly path: string,
  ) {}

  /** Never rejects. A rewrite that takes longer than `waitMs` goes on in the background. */
  async offer(keeper: HashKeeper, login: VerifiedLogin, waitMs: number): Promise<void> {
    const key = JSON.stringify([login.name, login.from]);
    if (this.#pending.has(key) || this.#pending.size >= MAX_PENDING) return;
    this.#pending.add(key);
    const rewrite = this.rewrite(keeper, login)
      .catch((cause: unknown) => this.log.fault(new Error(`${this.path} could not rewrite a weak hash`, { cause })))
      .finally(() => this.#pending.delete(key));
    await Promise.allSettled([withDeadline(rewrite, Math.max(waitMs, 0), () => new Error('still rewriting'))]);
  }

  private async rewrite(keeper: HashKeeper, { password, ...login }: VerifiedLogin): Promise<void> {
    const to = await this.strongerHash(password, login.from);
    if (to === undefined) return;
    const change = { ...login, to };
    // One at a time, so that writes that wait for a lock cannot take the connections that logins need.
    const write = this.#lastWrite.then(() => keeper.replaceHash(change));
    this.#lastWrite = write.catch(() => undefined);
    try {
      if (await write) this.passwords.replaceDecoy(login.from, to);
    } catch (error) {
      throw writeFailure(error, change);
    }
  }

  private async strongerHash(password: string, stored: string): Promise<string | undefined> {
    const { hash } = this.passwords;
    if (LOSSY_CHARACTER.test(password) || mayBeTruncated(hash, password, stored)) return undefined;
    let generated: unknown;
    try {
      if (!(await hash.needsRehash?.(stored))) return undefined;
      generated = await hash.generate(password);
    } catch (error) {
      // Neither the message nor a cause is kept: either may quote the password or the hash.
      throw new Error(`its hashAlgorithm threw ${error instanceof Error ? error.name : 'an error'}`);
    }
    if (typeof generated === 'string' && generated !== '') return generated;
    throw new TypeError('generate() of its hashAlgorithm must return a string');
  }
}
