import * as v from 'valibot';
import { recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import type { Sealer } from '../../base/options/sealer.js';
import { callerTag, callerTags, type Who } from '../sessions/record-keys.js';
import type { SessionRecord, SessionStore } from '../sessions/session-store.js';
import { LONGEST_COOKIE_MS } from '../sessions/stored-time.js';
import { AGAIN, TOKEN_KIND, untilSettled, reloadSchema } from './token-writes.js';

const PURPOSE = 'remember-me ledger';
/** Only the application's store knows when a token really expires. */
const KEEP_MS = LONGEST_COOKIE_MS;

const loginSchema = v.object({
  name: v.string(),
  source: v.string(),
  mechanism: v.string(),
  party: v.optional(v.string()),
  uniqueId: v.optional(v.string()),
  scopes: v.array(v.string()),
  authenticatedAt: v.number(),
  reload: v.optional(reloadSchema),
  /** As in a stored caller. */
  capped: v.optional(v.literal(true)),
});
export type Login = v.InferOutput<typeof loginSchema>;

const entrySchema = v.variant('state', [
  v.object({ version: v.literal(1), state: v.literal('live'), login: loginSchema, sealedToken: v.string() }),
  // Refused, but perhaps still in the application's store.
  v.object({ version: v.literal(1), state: v.literal('revoked'), sealedToken: v.optional(v.string()) }),
  v.object({ version: v.literal(1), state: v.literal('removed') }),
]);
export type LedgerEntry = v.InferOutput<typeof entrySchema>;

/** An entry that cannot be read may have been a revocation, so it counts as one. */
function entryOf(record: SessionRecord): LedgerEntry {
  return parseStored(entrySchema, record.payload) ?? { version: 1, state: 'revoked' };
}

/** What §3.2.6 gives an application's store no way to say: whose a token is, for which mechanism, and if it is revoked. */
export class TokenLedger {
  constructor(
    private readonly records: SessionStore,
    private readonly sealer: Sealer,
  ) {}

  keyOf(token: string): string {
    return recordKey(PURPOSE, token);
  }

  async keysOf(who: Who): Promise<string[]> {
    const records = await this.records.find(callerTag(PURPOSE, who));
    return records.filter((record) => entryOf(record).state !== 'removed').map(({ key }) => key);
  }

  async read(key: string): Promise<{ entry: LedgerEntry; revision: number } | undefined> {
    const record = await this.records.get(key);
    return record && { entry: entryOf(record), revision: record.revision };
  }

  /** Gives false if the token's entry is not at `revision`, or if it has one and no revision is given. */
  async enter(token: string, login: Login, revision?: number): Promise<boolean> {
    const [key, now] = [this.keyOf(token), Date.now()];
    // Tags never change, so the record is made anew.
    if (revision !== undefined && !(await this.records.delete(key, revision))) return false;
    const entry: LedgerEntry = { version: 1, state: 'live', login, sealedToken: this.sealer.seal(PURPOSE, token) };
    return this.records.create({
      key,
      kind: TOKEN_KIND,
      revision: 0,
      touchedAt: now,
      expiresAt: now + KEEP_MS,
      tags: callerTags(PURPOSE, login),
      payload: JSON.stringify(entry),
    });
  }

  /** Gives the entry as it now is, if there is one. */
  revoke(key: string): Promise<LedgerEntry | undefined> {
    return this.change(key, (entry) =>
      entry.state === 'live' ? { version: 1, state: 'revoked', sealedToken: entry.sealedToken } : entry,
    );
  }

  async flag(key: string): Promise<void> {
    await this.change(key, (entry) =>
      entry.state === 'live' && !entry.login.reload ? { ...entry, login: { ...entry.login, reload: { v: 1 } } } : entry,
    );
  }

  async markRemoved(key: string): Promise<void> {
    await this.change(key, (entry) => (entry.state === 'revoked' ? { version: 1, state: 'removed' } : entry));
  }

  /** Gives `undefined` if the token was sealed with a secret that this process does not have. */
  tokenOf(entry: LedgerEntry): string | undefined {
    const sealed = entry.state === 'removed' ? undefined : entry.sealedToken;
    return sealed === undefined ? undefined : this.sealer.open(PURPOSE, sealed);
  }

  private change(key: string, next: (entry: LedgerEntry) => LedgerEntry): Promise<LedgerEntry | undefined> {
    return untilSettled(async () => {
      const found = await this.read(key);
      if (!found) return undefined;
      const entry = next(found.entry);
      if (entry === found.entry) return entry;
      const change = { payload: JSON.stringify(entry), expiresAt: Date.now() + KEEP_MS };
      return (await this.records.update(key, found.revision, change)) ? entry : AGAIN;
    });
  }
}
