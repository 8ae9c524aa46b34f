import type { PasswordHash } from '../password-hashes/password-hash.js';
import { readsFormat } from '../password-hashes/stored-format.js';
import type { CallerRow } from './caller-table.js';

/** A scheme's name, a separator and a long rest; or a bare digest. */
const HASH = /^(?:(?:\$\w+\$|\{[\w@-]+\}|\w+\$|PBKDF2\w+:)\S{16,}|[\da-f]{32,}$|[a-z\d+/]{43,}={0,2}$)/i;
/** What applications store for an account without a password: `!`, `*`, `locked`. */
const MARK = /^(?:[!*]|[a-z_ -]{1,19}$)/i;

/** A login that a store's rows did not admit. */
export interface Refusal {
  readonly rows: readonly CallerRow[];
  readonly name: string;
  readonly hash: PasswordHash;
  /** The option that says where the hash is. */
  readonly option: string;
}

function misplacedHash(option: string): string {
  if (option.endsWith('passwordHash')) return `${option} must be the stored hash.`;
  return option === 'callerQuery'
    ? "callerQuery must select the hash first, then at most the caller's name, as in: select password, name from …"
    : `${option} must name the column that holds the hash.`;
}

/** What is wrong with the set-up, if no password could have passed. It is one of a few texts, and quotes no value. */
export function refusalHint({ rows, name, hash, option }: Refusal): string | undefined {
  const [row] = rows;
  if (!row) return undefined;
  if (rows.length > 1) {
    return `${option === 'callerQuery' ? option : 'nameColumn'} finds several rows for one name, so that caller cannot log in. Make the name unique, and join no table that repeats the row.`;
  }
  const { hash: stored = '', others = [] } = row;
  const isRead = readsFormat(hash, stored);
  const isHash = isRead === true || HASH.test(stored);
  if (!isHash && (stored === name || others.some((other) => HASH.test(other)))) return misplacedHash(option);
  if (isRead !== false && stored !== '' && !row.name?.trim()) {
    return `${option} finds a row without a name, so that caller cannot log in. A query's second column must be the caller's name.`;
  }
  if (isRead !== false || stored === '' || MARK.test(stored)) return undefined;
  if (stored.startsWith('PBKDF2With')) {
    return `${option} gives a PBKDF2 hash that is damaged or too costly, so that caller cannot log in. Check that the column is wide enough: the default hash has 117 characters.`;
  }
  if (!isHash) return `${misplacedHash(option)} A password in plain text is never accepted.`;
  return `hashAlgorithm cannot read a stored hash, so that caller cannot log in. For bcrypt, Argon2, scrypt and the hashes of Spring Security and Django, set it to migratingPasswordHash() from nestjs-jakarta-security/password-hashes. Any other format needs a PasswordHash of your own.`;
}
