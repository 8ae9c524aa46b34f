import type { CryptoKey } from 'jose';
import { quote, type SecurityLog } from '../../base/security-log.js';
import { KeptDocument } from './kept-document.js';
import type { KeySet } from './key-set.js';
import { type KeyEdition, TokenRefusal, type VerifiedToken } from './provider.js';

const LIFETIME = { freshMs: 10 * 60_000, keptMs: 6 * 3_600_000 };
const REFETCH_BURST = 3;
const REFETCH_INTERVAL_MS = 5000;

/** A provider's keys through their rotations. Tokens that no known key signed cause few fetches, however many they are. */
export class SigningKeys {
  private readonly document: KeptDocument<KeySet>;
  private allowance = REFETCH_BURST;
  private countedAt = Date.now();

  constructor(load: () => Promise<KeySet>, log: SecurityLog) {
    this.document = new KeptDocument(load, LIFETIME, log);
  }

  get known(): KeySet | undefined {
    return this.document.known;
  }

  /** Returns once `isSigner` has accepted one of the keys. @throws TokenRefusal */
  async findSigner(
    { alg, kid }: VerifiedToken['header'],
    refetches: boolean,
    isSigner: (key: CryptoKey) => Promise<boolean>,
  ): Promise<KeyEdition> {
    const hasSigner = async (keys: KeySet): Promise<boolean> => {
      for (const key of await keys.candidates(alg, kid)) if (await isSigner(key)) return true;
      return false;
    };
    const before = this.document.known;
    let keys = this.document.freshAt(Date.now()) ?? (await this.document.get());
    if (await hasSigner(keys)) return this.editionOf(keys);

    // Also for a known id, under which some providers put their next key.
    if (refetches && keys === before) {
      const pays = this.document.known === keys && !this.document.isLoading && this.takeAllowance();
      try {
        if (pays || this.document.isLoading) await this.document.reload();
        else this.document.assertReachable();
      } catch (error) {
        // The key that the token names is at hand, and did not sign it. No outage is to blame for that.
        if (!keys.has(kid)) throw error;
      }
      keys = this.document.known ?? keys;
      if (keys !== before && (await hasSigner(keys))) {
        // Only the provider can cause a true rotation, so that one is free.
        if (pays) this.allowance++;
        return this.editionOf(keys);
      }
    }
    throw new TokenRefusal(
      kid === undefined || keys.has(kid)
        ? "the token's signature is wrong"
        : `the token's signature is by the key ${quote(kid)}, which the provider does not publish`,
    );
  }

  private editionOf(keys: KeySet): KeyEdition {
    return { isCurrent: (now) => this.document.freshAt(now) === keys };
  }

  private takeAllowance(): boolean {
    const now = Date.now();
    const earned = Math.max(0, now - this.countedAt) / REFETCH_INTERVAL_MS;
    this.allowance = Math.min(REFETCH_BURST, this.allowance + earned);
    this.countedAt = now;
    if (this.allowance < 1) return false;
    this.allowance--;
    return true;
  }
}
