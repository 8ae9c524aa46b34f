import * as v from 'valibot';
import type { Awaitable } from '../../base/awaitable.js';
import { inPlaceOf } from '../../base/groups.js';
import { randomId, recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { type CallerCodec, storedCallerSchema } from '../../identity-stores/caller/caller-codec.js';
import type { CallerFactory, CallerFacts } from '../../identity-stores/caller/caller-factory.js';
import { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import { askStore } from '../../identity-stores/install-store.js';
import { callerTag, callerTags, type Who } from '../sessions/record-keys.js';
import type { SessionStore } from '../sessions/session-store.js';
import { AGAIN, TOKEN_KIND, untilSettled, reloadSchema } from './token-writes.js';
import { advance, chainSchema, startChain } from './token-chain.js';
import type { Redeemer, Redemption, TokenKeeper } from './token-keeper.js';

const PURPOSE = 'remember-me series';
const TOKEN = /^([\w-]{22})\.([\w-]{43})$/;
const REFUSED: Redemption = { outcome: 'refused' };

const seriesSchema = v.object({
  version: v.literal(1),
  caller: storedCallerSchema,
  party: v.optional(v.string()),
  chain: chainSchema,
  reload: v.optional(reloadSchema),
});
type Series = v.InferOutput<typeof seriesSchema>;

export interface SeriesSettings {
  readonly revalidate?: ((caller: Caller) => Awaitable<CredentialValidationResult>) | undefined;
  readonly graceSeconds: number;
}

export interface CallerServices {
  readonly codec: CallerCodec;
  readonly callers: CallerFactory;
}

function parseToken(token: string): { id: string; key: string; secret: string } | undefined {
  const [, id, secret] = TOKEN.exec(token) ?? [];
  return id && secret ? { id, key: recordKey(PURPOSE, id), secret } : undefined;
}

/** The tokens of the built-in stores: a series id that stays, a dot, and a secret that changes with each use. */
export class SeriesKeeper implements TokenKeeper {
  readonly filesLate = false;

  constructor(
    private readonly settings: SeriesSettings,
    private readonly records: SessionStore,
    private readonly services: CallerServices,
  ) {}

  async issue(caller: Caller, maxAgeSeconds: number, party?: string): Promise<{ token: string; series: string }> {
    return untilSettled(async () => {
      const [id, secret, now] = [randomId(16), randomId(), Date.now()];
      const key = recordKey(PURPOSE, id);
      const series: Series = {
        version: 1,
        caller: this.services.codec.encode(caller),
        party,
        chain: startChain(secret),
      };
      const created = await this.records.create({
        key,
        kind: TOKEN_KIND,
        revision: 0,
        touchedAt: now,
        expiresAt: now + maxAgeSeconds * 1000,
        tags: callerTags(PURPOSE, caller),
        payload: JSON.stringify(series),
      });
      return created ? { token: `${id}.${secret}`, series: key } : AGAIN;
    });
  }

  /** Without a redeemer the token is only checked: for any mechanism, and with no rotation. */
  async redeem(token: string, redeemer?: Redeemer): Promise<Redemption> {
    const parts = parseToken(token);
    if (!parts) return REFUSED;
    const { id, key, secret } = parts;
    let facts: CallerFacts | undefined;
    return untilSettled<Redemption>(async () => {
      const record = await this.records.get(key);
      const series = record && parseStored(seriesSchema, record.payload);
      if (!record || !series) return REFUSED;
      const { name, source, uniqueId, mechanism } = series.caller;
      if (redeemer && !(redeemer.mechanism === mechanism && (await redeemer.accepts({ source, party: series.party }))))
        return { outcome: 'foreign' };
      const step = advance(series.chain, secret, this.settings.graceSeconds * 1000, redeemer?.keepsSession ?? false);
      if (!step) return { outcome: 'stolen', owner: { name, source, uniqueId } };

      if (!facts) {
        facts = await this.revalidated({ ...this.services.codec.decode(series.caller), remembered: true });
        if (!facts) return this.endSeries(key).then(() => REFUSED);
        // The series may have been ended while the application was asked.
        if (this.settings.revalidate) return AGAIN;
      }
      const accepted = { outcome: 'accepted', facts, series: key, isChanged: series.reload !== undefined } as const;
      if (!redeemer) return accepted;

      const { revision, expiresAt } = record;
      if (step.chain) {
        const payload = JSON.stringify({ ...series, chain: step.chain } satisfies Series);
        if (!(await this.records.update(key, revision, { payload, expiresAt }))) return AGAIN;
      }
      if (step.nextSecret === undefined) return accepted;
      const maxAgeSeconds = Math.max(1, Math.ceil((expiresAt - Date.now()) / 1000));
      const replacement = { token: `${id}.${step.nextSecret}`, maxAgeSeconds };
      return { ...accepted, replacement, endsOtherSessions: step.reissued ?? false };
    });
  }

  async remove(token: string): Promise<void> {
    const parts = parseToken(token);
    if (parts) await this.endSeries(parts.key);
  }

  async isLive(series: string): Promise<boolean> {
    return (await this.records.get(series)) !== undefined;
  }

  async endSeries(series: string): Promise<void> {
    await this.records.delete(series);
  }

  async endAllOf(who: Who, spared: readonly string[] = []): Promise<void> {
    const records = await this.records.find(callerTag(PURPOSE, who));
    await Promise.all(records.filter(({ key }) => !spared.includes(key)).map(({ key }) => this.endSeries(key)));
  }

  async flagAllOf(who: Who): Promise<number> {
    const records = await this.records.find(callerTag(PURPOSE, who));
    await Promise.all(records.map(({ key }) => this.flag(key)));
    return records.length;
  }

  private flag(key: string): Promise<void> {
    return untilSettled<void>(async () => {
      const record = await this.records.get(key);
      const series = record && parseStored(seriesSchema, record.payload);
      if (!record || !series || series.reload) return undefined;
      const payload = JSON.stringify({ ...series, reload: { v: 1 } } satisfies Series);
      const isWritten = await this.records.update(key, record.revision, { payload, expiresAt: record.expiresAt });
      return isWritten ? undefined : AGAIN;
    });
  }

  private async revalidated(facts: CallerFacts): Promise<CallerFacts | undefined> {
    const { revalidate } = this.settings;
    if (!revalidate) return facts;
    const { status, callerGroups, callerUniqueId } = await askStore(
      'revalidate() of the remember-me store',
      async () => {
        const result: unknown = await revalidate(this.services.callers.create(facts));
        if (result instanceof CredentialValidationResult) return result;
        throw new TypeError('it must return a CredentialValidationResult');
      },
    );
    const nameWasReused = callerUniqueId !== undefined && (facts.uniqueId ?? callerUniqueId) !== callerUniqueId;
    return status === 'VALID' && !nameWasReused
      ? { ...facts, groups: inPlaceOf(facts.groups, callerGroups) }
      : undefined;
  }
}
