import { types } from 'node:util';
import * as v from 'valibot';
import { OutageError, SecurityError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import type { DurableRecord } from '../../state/credentials/durable-records.js';
import type { CallerName, CallerId } from '../../state/sessions/record-keys.js';
import { EndpointError } from '../contract/endpoint-error.js';
import type { SecurityServices } from '../contract/security-services.js';
import type { ApiKeys, ApiKeyOptions, ApiKeyInfo } from './api-keys.js';
import { newKey, idOf, type StoredKey, keyRecords, checkedKey } from './key-format.js';
import { UNASKABLE_FIX } from './key-lookup.js';

const LABEL = 'label must be text of 1 to 200 characters';
const SCOPES = 'scopes must be a list of at most 100 names, each of at most 200 characters without spaces or quotes';
const EXPIRY = 'expiresAt must be a Date, or milliseconds since the epoch, in the future';
const LATEST_DATE = 8.64e15;

const optionsSchema = v.strictObject(
  {
    label: v.pipe(v.string(LABEL), v.maxLength(200, LABEL), v.regex(/\S/, LABEL)),
    // The characters of RFC 6749 §3.3, which a challenge can carry.
    scopes: v.optional(
      v.pipe(
        v.array(v.pipe(v.string(SCOPES), v.regex(/^[!#-[\]-~]{1,200}$/, SCOPES)), SCOPES),
        v.maxLength(100, SCOPES),
      ),
      [],
    ),
    expiresAt: v.optional(
      v.pipe(
        v.custom<Date | number>((time) => typeof time === 'number' || types.isDate(time), EXPIRY),
        v.transform(Number),
        v.check((time) => time > Date.now() && time <= LATEST_DATE, EXPIRY),
      ),
    ),
  },
  'An API key takes a label, and perhaps scopes and expiresAt',
);

type Owner = DurableRecord<StoredKey>['owner'];

/** What `ApiKeys` needs of the module. */
interface KeyHost {
  /** Whether that caller, or the request's own, only acts for an account. */
  isDelegated(who?: CallerName | CallerId): boolean;
  /** Has the owner's sockets and streams checked in their next round. */
  recheckConnections(owner: Owner): Promise<void>;
}

/** What stands behind `ApiKeys`. */
export class KeyManager implements ApiKeys {
  constructor(
    private readonly application: SecurityServices,
    private readonly prefix: string,
    private readonly host: KeyHost,
  ) {}

  async create(who: CallerName | CallerId, options: ApiKeyOptions): Promise<{ id: string; key: string }> {
    this.refuseDelegate(who);
    const parsed = v.safeParse(optionsSchema, options, { abortEarly: true });
    if (!parsed.success) throw new EndpointError(400, 'INVALID_REQUEST', parsed.issues[0].message);
    const { label, scopes, expiresAt } = parsed.output;
    const owner = await this.ownerOf(who);
    const key = newKey(this.prefix);
    const id = idOf(key);
    const value: StoredKey = { v: 1, label, scopes: [...new Set(scopes)], createdAt: Date.now(), expiresAt };
    if (!(await keyRecords(this.application).add(owner, id, value)))
      throw new OutageError('CREDENTIAL_STORE_UNAVAILABLE', 'The credential store refused a new record');
    this.application.emitEvent('apiKey.create', { id }, { name: owner.name, source: owner.source });
    return { id, key };
  }

  async list(who: CallerName | CallerId): Promise<ApiKeyInfo[]> {
    const keys = (await keyRecords(this.application).list(await this.withSource(who))).map(({ id, value }) => {
      const { label, scopes, createdAt, expiresAt, lastUsedAt } = checkedKey(value);
      return { id, label, scopes, createdAt, expiresAt, lastUsedAt };
    });
    return keys.sort((a, b) => a.createdAt - b.createdAt);
  }

  async revoke(who: CallerName | CallerId, id: string): Promise<boolean> {
    this.refuseDelegate();
    if (typeof id !== 'string') return false;
    const { application } = this;
    const records = keyRecords(application);
    const owner = (await records.get(id))?.owner;
    const isDeleted = owner !== undefined && (await records.delete(await this.withSource(who), id));
    if (isDeleted) application.emitEvent('apiKey.revoke', { id }, { name: owner.name, source: owner.source });
    // Also without a record, so that a second call finishes one that an outage cut short.
    await application.callerCopies.delete(id);
    if (isDeleted) await this.host.recheckConnections(owner);
    return isDeleted;
  }

  private refuseDelegate(who?: CallerName | CallerId): void {
    if (this.host.isDelegated(who)) throw new EndpointError(403, 'NOT_ALLOWED', 'An API key cannot manage API keys');
  }

  /** A name alone means the one account that has it, as for `create`, and none of its namesakes in other stores. */
  private async withSource(who: CallerName | CallerId): Promise<CallerName | CallerId> {
    const { name, source } = (who as Partial<CallerName> | undefined) ?? {};
    if (typeof name !== 'string' || source !== undefined) return who;
    const found = await this.find({ name });
    return typeof found === 'string' ? who : found;
  }

  private async find(who: CallerName | CallerId): Promise<Owner | 'gone' | 'unknown'> {
    const found = await this.application.findCaller(who);
    if (found.status === 'found') {
      const { principal, source, uniqueId } = found.login;
      return { name: principal.name, source, uniqueId };
    }
    if (found.status !== 'ambiguous') return found.status;
    throw new SecurityError('AMBIGUOUS_CALLER', 'ApiKeys: several identity stores know this caller. Add the source.');
  }

  private async ownerOf(who: CallerName | CallerId): Promise<Owner> {
    const found = await this.find(who);
    if (typeof found !== 'string') return found;
    if (found === 'gone') throw new EndpointError(404, 'NOT_FOUND', 'There is no such account');
    this.application.log.warn(
      `No key was made for a caller from ${quote(who.source ?? 'any source')}. ${UNASKABLE_FIX}.`,
    );
    throw new EndpointError(403, 'NOT_ALLOWED', 'This account cannot have API keys');
  }
}
