import * as v from 'valibot';
import { toGroupList } from '../../base/groups.js';
import { ownPrincipal } from '../../base/own-principal.js';
import { OutageError } from '../../base/security-error.js';
import type { SecurityLog } from '../../base/security-log.js';
import { toUniqueId } from '../../base/unique-id.js';
import type { Account, AccountSource, NewAccount } from '../account-source.js';
import { type Principal, toPrincipal } from '../caller/caller-principal.js';
import { hashText } from '../database/caller-table.js';
import { isStorable } from '../database/unstorable-names.js';

const flag = v.nullish(v.picklist([0, 1], 'must be true or false'));
const asNumber = v.pipe(
  v.unknown(),
  v.transform((value) => (typeof value === 'boolean' ? Number(value) : value)),
);
const text = v.nullish(v.string('must be a string'));
const NAME = 'must be a string that is not blank';

// Every message is our own, since Valibot's would quote the value. SQLite and MySQL give a boolean as 0 or 1.
const loginFields = v.object({ name: v.pipe(v.string(NAME), v.regex(/\S/, NAME)), passwordHash: text }, NAME);
const otherFields = v.object({
  email: text,
  emailVerified: v.optional(v.pipe(asNumber, flag)),
  disabled: v.optional(v.pipe(asNumber, flag)),
});

function fieldsOf<S extends v.GenericSchema>(schema: S, given: Account, what: string): v.InferOutput<S> {
  const parsed = v.safeParse(schema, given, { abortEarly: true });
  if (parsed.success) return parsed.output;
  throw new TypeError(`${what} gave an account whose ${v.getDotPath(parsed.issues[0])} ${parsed.issues[0].message}`);
}

/** What a password is checked against. The rest waits, since its faults would tell a stranger that the account exists. */
interface Candidate {
  readonly name: string;
  readonly passwordHash: string | undefined;
  account(): CheckedAccount;
}

/** An account with each field in one form. */
export interface CheckedAccount extends Account {
  readonly uniqueId: string | undefined;
  readonly passwordHash: string | undefined;
  readonly groups: readonly string[];
  readonly principal: Principal;
}

/** An application's `AccountSource`, whose answers are checked. Nonsense throws, and the message quotes none of it. */
export class CheckedAccounts implements AccountSource {
  readonly findAccountById: ((id: string) => Promise<CheckedAccount | undefined>) | undefined;
  readonly setPasswordHash: ((account: Account, hash: string) => Promise<void>) | undefined;
  readonly createAccount: ((account: NewAccount) => Promise<CheckedAccount | undefined>) | undefined;
  /** The application gets its own object back, with whatever else it put there. */
  readonly #originals = new WeakMap<Account, Account>();

  constructor(
    private readonly source: AccountSource,
    private readonly path: string,
    private readonly log: SecurityLog,
  ) {
    this.findAccountById = source.findAccountById && ((id) => this.withId(id));
    this.setPasswordHash =
      source.setPasswordHash &&
      (async (account, hash) => {
        await source.setPasswordHash?.(this.#originals.get(account) ?? account, hash);
      });
    this.createAccount =
      source.createAccount && (async (account) => this.check(await source.createAccount?.(account), 'createAccount'));
  }

  async findAccount(name: string): Promise<CheckedAccount | undefined> {
    return (await this.findCandidate(name))?.account();
  }

  /** A name that no database can hold is nobody's, rather than an error of the application's driver. */
  async findCandidate(name: string): Promise<Candidate | undefined> {
    return isStorable(name) ? this.candidate(await this.source.findAccount(name), 'findAccount') : undefined;
  }

  private async withId(id: string): Promise<CheckedAccount | undefined> {
    const account = isStorable(id) ? this.check(await this.source.findAccountById?.(id), 'findAccountById') : undefined;
    if (account && account.uniqueId === undefined) {
      throw new TypeError(`${this.path}.findAccountById() gave an account without a uniqueId`);
    }
    return account?.uniqueId === id ? account : undefined;
  }

  private check(given: Account | null | undefined, method: keyof AccountSource): CheckedAccount | undefined {
    return this.candidate(given, method)?.account();
  }

  private candidate(given: Account | null | undefined, method: keyof AccountSource): Candidate | undefined {
    if (given === undefined || given === null) return undefined;
    const what = `${this.path}.${method}()`;
    if (typeof given !== 'object' || Array.isArray(given)) {
      throw new TypeError(
        `${what} must give one account or undefined, not ${Array.isArray(given) ? 'an array' : `a ${typeof given}`}`,
      );
    }
    const { name, passwordHash: stored } = fieldsOf(loginFields, given, what);
    const passwordHash = hashText(stored);
    return { name, passwordHash, account: () => this.complete(given, name, passwordHash, what) };
  }

  private complete(given: Account, name: string, passwordHash: string | undefined, what: string): CheckedAccount {
    const whose = `${what} gave an account whose`;
    const { email, emailVerified, disabled } = fieldsOf(otherFields, given, what);
    const account: CheckedAccount = {
      name,
      uniqueId: toUniqueId(given.uniqueId, `${whose} uniqueId`),
      passwordHash,
      groups: groupsOf(given, whose),
      principal: toPrincipal(ownPrincipal(name, given.principal, what, this.log, passwordHash)),
      email: email || undefined,
      emailVerified: typeof emailVerified === 'number' ? emailVerified === 1 : undefined,
      disabled: disabled === 1,
    };
    this.#originals.set(account, given);
    return account;
  }
}

function groupsOf({ groups }: Account, whose: string): readonly string[] {
  try {
    return toGroupList(groups);
  } catch (error) {
    if (error instanceof OutageError) throw error;
    throw new TypeError(`${whose} groups must be an array or a set of strings or numbers`);
  }
}
