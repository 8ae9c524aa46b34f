import { ownPrincipal } from '../../base/own-principal.js';
import type { SecurityLog } from '../../base/security-log.js';
import type { NewAccount, Account, AccountSource } from '../account-source.js';
import { type Principal, toPrincipal } from '../caller/caller-principal.js';
import { CredentialValidationResult } from '../credential-validation-result.js';
import type { CallerTable, CallerRow } from './caller-table.js';
import { isLookalike } from './spellings.js';
import { findByName, isStorable } from './unstorable-names.js';

/** What a store's options add to its rows. */
export interface AccountOptions {
  /** Whether a row can be found by its id. */
  readonly findsById: boolean;
  readonly toPrincipal?: ((entity: never) => unknown) | undefined;
  readonly toEntity?: ((account: NewAccount) => unknown) | undefined;
}

/** One store's way to its table. */
export interface TableAccess {
  current(): CallerTable;
  inTime<T>(query: () => Promise<T>): Promise<T>;
  /** None while the store does not provide groups. */
  groupsOf(table: CallerTable, name: string): Promise<string[]>;
}

interface TableAccount extends Account {
  readonly uniqueId: string | undefined;
  readonly principal: Principal;
}

export function resultOf(account: TableAccount | undefined): CredentialValidationResult {
  if (!account) return CredentialValidationResult.INVALID_RESULT;
  const { principal, groups, uniqueId } = account;
  return CredentialValidationResult.valid({ caller: principal, groups: groups ?? [], callerUniqueId: uniqueId });
}

/** A table's rows as accounts. A row that the store's condition leaves out is nobody's. */
export class TableAccounts implements AccountSource {
  readonly findAccountById: ((id: string) => Promise<TableAccount | undefined>) | undefined;
  readonly createAccount: AccountSource['createAccount'];

  constructor(
    private readonly access: TableAccess,
    private readonly options: AccountOptions,
    private readonly path: string,
    private readonly log: SecurityLog,
  ) {
    this.findAccountById = options.findsById ? (id) => this.withId(id) : undefined;
    this.createAccount = options.toEntity && ((account) => this.create(account));
  }

  async findAccount(name: string): Promise<TableAccount | undefined> {
    const { access } = this;
    const table = access.current();
    const [row, other] = await access.inTime(() => findByName(name, (stored) => table.findCallers(stored)));
    if (!row || other || isLookalike(name, row.name ?? '')) return undefined;
    return (await access.inTime(() => table.answersTo(row, name))) ? this.accountOf(table, row) : undefined;
  }

  async setPasswordHash(account: Account, hash: string): Promise<void> {
    const table = this.access.current();
    if (await this.access.inTime(async () => table.setHash?.(account, hash))) return;
    throw new Error(`${this.path} stored no password, since the account has just changed or is gone`);
  }

  async accountOf(table: CallerTable, row: CallerRow): Promise<TableAccount | undefined> {
    const { name, uniqueId, hash: passwordHash, email, emailVerified } = row;
    if (!name?.trim()) return undefined;
    const groups = await this.access.groupsOf(table, name);
    let own: unknown;
    if (this.options.toPrincipal) {
      const entity = await this.access.inTime(async () => table.loadEntity?.(name));
      if (!entity) return undefined;
      own = await this.options.toPrincipal(entity as never);
    }
    const principal = toPrincipal(ownPrincipal(name, own, `${this.path}.toPrincipal`, this.log, passwordHash));
    return { name, uniqueId, passwordHash, groups, principal, email, emailVerified, disabled: false };
  }

  private async withId(id: string): Promise<TableAccount | undefined> {
    const table = this.access.current();
    const rows = await this.access.inTime(() => findByName(id, async (key) => table.findCallersById?.(key) ?? []));
    // MariaDB takes `1x` for 1.
    const [row, other] = rows.filter(({ uniqueId }) => uniqueId === id);
    if (!row?.name || other) return undefined;
    // Groups and the entity are found by name, so a row with a namesake is refused here as it is at a login.
    const account = await this.findAccount(row.name);
    return account?.uniqueId === id ? account : undefined;
  }

  private async create(account: NewAccount): Promise<Account | undefined> {
    const { name } = account;
    if (!isStorable(name) || name.trim() === '')
      throw new TypeError("An account's name must be text that is not blank.");
    const fields: unknown = await this.options.toEntity?.(account);
    if (typeof fields !== 'object' || fields === null || Array.isArray(fields)) {
      throw new TypeError(`${this.path}.toEntity must give an entity, or an object with its fields`);
    }
    const table = this.access.current();
    if (!(await this.access.inTime(async () => table.insert?.(account, fields)))) return undefined;
    // The store's condition may leave a new row out, as until someone approves it.
    return (await this.findAccount(name)) ?? { name, disabled: true };
  }
}
