import { LRUCache } from 'lru-cache';
import { createHmac, randomBytes } from 'node:crypto';
import { HashQueueFullError } from './hash-queue.js';
import { MissingHashPackageError } from './missing-hash-package.js';
import type { PasswordHash } from './password-hash.js';
import { readsFormat } from './stored-format.js';

const MAX_DECOYS = 16;
/** Shorter values in a password column are usually marks such as `!` or `locked`. */
const MIN_LIKELY_HASH_LENGTH = 20;

/**
 * Checks passwords so that a refusal takes as long whether or not the name has a usable hash. The decoys are real
 * hashes of the store, since a table's costs need not be the configured ones. A decoy's verdict is never used.
 */
export class PasswordCheck {
  readonly #decoys = new LRUCache<string, true>({ max: MAX_DECOYS });
  readonly #choiceKey = randomBytes(32);
  readonly #firstDecoy: string | undefined;

  private constructor(
    readonly hash: PasswordHash,
    firstDecoy: string | undefined,
  ) {
    this.#firstDecoy = firstDecoy;
  }

  static async create(hash: PasswordHash): Promise<PasswordCheck> {
    try {
      return new PasswordCheck(hash, await hash.generate(randomBytes(18).toString('base64')));
    } catch {
      // A hash for a legacy table may only verify. Its decoys start with the first row that is read.
      return new PasswordCheck(hash, undefined);
    }
  }

  get knowsRealHashes(): boolean {
    return this.#decoys.size > 0;
  }

  /** Keeps a stored value as a decoy, if it is a hash. */
  learn(stored: string): void {
    if (readsFormat(this.hash, stored) ?? stored.length >= MIN_LIKELY_HASH_LENGTH) this.#decoys.set(stored, true);
  }

  /** Keeps the decoys in step with a table whose hashes are being rewritten. */
  replaceDecoy(from: string, to: string): void {
    this.#decoys.delete(from);
    this.#decoys.set(to, true);
  }

  async matches(name: string, password: string, stored: string | undefined): Promise<boolean> {
    if (stored) {
      if (await this.verify(password, stored)) {
        this.#decoys.set(stored, true);
        return true;
      }
      this.learn(stored);
      if (readsFormat(this.hash, stored) !== false) return false;
    }
    const decoy = this.decoyFor(name);
    if (decoy !== undefined) await this.verify(password, decoy);
    return false;
  }

  // In a table of mixed costs, an unknown name keeps to one of them as a real name does.
  private decoyFor(name: string): string | undefined {
    let best = { decoy: this.#firstDecoy, rank: '' };
    for (const decoy of this.#decoys.keys()) {
      const rank = createHmac('sha256', this.#choiceKey).update(decoy).update(name).digest('hex');
      if (rank > best.rank) best = { decoy, rank };
    }
    return best.decoy;
  }

  private async verify(password: string, stored: string): Promise<boolean> {
    let verdict: unknown;
    try {
      verdict = await this.hash.verify(password, stored);
    } catch (error) {
      if (error instanceof MissingHashPackageError || error instanceof HashQueueFullError) throw error;
      // Neither the message nor a cause is kept: either may quote the password or the hash.
      throw new Error(`verify() of its hashAlgorithm threw ${error instanceof Error ? error.name : 'an error'}`);
    }
    if (typeof verdict === 'boolean') return verdict;
    throw new TypeError('verify() of its hashAlgorithm must return a boolean');
  }
}
