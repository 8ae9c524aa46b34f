import type { Account, NewAccount } from '../account-source.js';
import type { HashChange } from '../password-hashes/hash-upgrades.js';

/** A row that matches a name. */
export interface CallerRow {
  readonly hash: string | undefined;
  /** The name as the database spells it. */
  readonly name: string | undefined;
  /** From `idColumn`. */
  readonly uniqueId?: string | undefined;
  readonly email?: string | undefined;
  readonly emailVerified?: boolean | undefined;
  /** The texts in a query's other columns. Absent if it selects only the hash, and `name` is the one that was given. */
  readonly others?: readonly string[];
}

/** Where a store's callers are kept in one data source: the only part that differs between SQL and entities. */
export interface CallerTable {
  findCallers(name: string): Promise<CallerRow[]>;
  /** Whether `name`, which found the row, may log in to it. A database finds rows by names that only resemble theirs. */
  answersTo(row: CallerRow, name: string): Promise<boolean>;
  /** The groups of this name in any letter case, and of no other spelling. */
  findGroups(name: string): Promise<string[]>;
  /** Writes nothing, and gives `false`, if the row no longer holds the verified hash. */
  replaceHash(change: HashChange): Promise<boolean>;
  /** Some stored hashes, if they can be read without a name. */
  sampleHashes?(): Promise<string[]>;
  findCallersById?(id: string): Promise<CallerRow[]>;
  /** The entity of the one row that has this name. */
  loadEntity?(name: string): Promise<object | undefined>;
  /** Writes whatever the row holds now. Gives `false` if the account is gone. */
  setHash?(account: Account, hash: string): Promise<boolean>;
  /** Gives `false` if the name is taken. */
  insert?(account: NewAccount, fields: object): Promise<boolean>;
}

function withoutTrailing(padding: string, text: string): string {
  let end = text.length;
  while (text[end - 1] === padding) end--;
  return text.slice(0, end);
}

/** A column's value as text. Drivers give binary columns as bytes, and numeric ones as numbers. */
export function columnText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (!ArrayBuffer.isView(value)) return undefined;
  // A binary(n) column pads with NULs.
  return withoutTrailing('\0', Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString());
}

/** A stored hash, without the spaces that a char(n) column adds. */
export function hashText(value: unknown): string | undefined {
  const text = columnText(value);
  return text && withoutTrailing(' ', text);
}

/** Whether a value, or one in a list, may be padded. Only its column's type can tell: `ann ` may be another account. */
export function endsInSpace(value: unknown): boolean {
  return [value].flat().some((item) => typeof item === 'string' && item.endsWith(' '));
}

/** The texts in some values, each of which may be a list. Nulls, as from an outer join, and empty texts are dropped. */
export function columnTexts(values: readonly unknown[]): string[] {
  return values.flat().flatMap((value) => columnText(value) || []);
}
