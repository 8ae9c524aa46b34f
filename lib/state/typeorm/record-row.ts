import type { SessionRecord } from '../sessions/session-store.js';

const BODY_VERSION = 1;

/** Drivers give a `bigint` as a number or as text, and `json` parsed or not. */
export interface RecordRow {
  readonly record_key: string;
  readonly kind: string;
  readonly revision: number | string;
  readonly touched_at: number | string;
  readonly expires_at: number | string;
  readonly tags: string;
  readonly body: unknown;
}

/** A key or a tag in a form that a case-insensitive collation cannot confuse with another. */
export function toHex(text: string): string {
  return Buffer.from(text).toString('hex');
}

/** In base64, a payload survives any character set, and PostgreSQL's refusal of NUL. */
export function toBody(payload: string): string {
  return JSON.stringify({ version: BODY_VERSION, payload: Buffer.from(payload).toString('base64') });
}

export function fromHex(hex: string): string {
  return Buffer.from(hex, 'hex').toString();
}

/** Gives nothing for a body of another version. */
export function fromBody(stored: unknown): string | undefined {
  const body = (typeof stored === 'string' ? JSON.parse(stored) : stored) as Record<string, unknown> | null;
  if (body?.version !== BODY_VERSION || typeof body.payload !== 'string') return undefined;
  return Buffer.from(body.payload, 'base64').toString();
}

/** Gives nothing for a row of another version. */
export function toRecord(row: RecordRow): SessionRecord | undefined {
  const payload = fromBody(row.body);
  if (payload === undefined) return undefined;
  return {
    key: fromHex(row.record_key),
    kind: row.kind,
    revision: Number(row.revision),
    touchedAt: Number(row.touched_at),
    expiresAt: Number(row.expires_at),
    tags: JSON.parse(row.tags) as string[],
    payload,
  };
}
