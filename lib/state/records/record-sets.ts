import { invalidOption } from '../../base/options/parse-options.js';
import type { Sealer } from '../../base/options/sealer.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import type { SessionStore } from '../sessions/session-store.js';
import type { Records } from './records.js';
import { SealedRecords } from './sealed-records.js';

/** Each name has room of its own, so names that are made from requests would escape the bound. */
const MAX_NAMES = 100;

/** One application's records, by name. */
export class RecordSets {
  private readonly sets = new Map<string, SealedRecords<unknown>>();

  /** @param lacksSecrets Whether other nodes use the store and could not open what this one seals. */
  constructor(
    private readonly store: SessionStore,
    private readonly sealer: Sealer,
    private readonly lacksSecrets: boolean,
  ) {}

  named<T>(name: string, isEvictable: boolean): Records<T> {
    const records = this.sets.get(name) ?? this.create(name, isEvictable);
    if (records.isEvictable === isEvictable) return records as Records<T>;
    throw new SecurityConfigurationError(
      `The records named ${name} are asked for with and without evictable. Use two names.`,
    );
  }

  private create(name: string, isEvictable: boolean): SealedRecords<unknown> {
    if (typeof name !== 'string' || name === '' || this.sets.size >= MAX_NAMES) {
      throw new SecurityConfigurationError(
        `Records need a constant name, of which an application has at most ${MAX_NAMES}. Put what varies in the key.`,
      );
    }
    if (this.lacksSecrets) {
      throw invalidOption(
        'secrets',
        `is required, since the records named ${name} are sealed in session.store. Make one with: openssl rand -base64 32`,
      );
    }
    const records = new SealedRecords(name, isEvictable, this.store, this.sealer);
    this.sets.set(name, records);
    return records;
  }
}
