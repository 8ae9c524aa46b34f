import type { DataSource } from 'typeorm';
import { withDeadline } from '../../base/deadline.js';
import type { ComponentHost } from '../../base/options/component.js';
import { invalidOption } from '../../base/options/parse-options.js';
import { dataSourceFinder } from '../../base/typeorm/data-source-lookup.js';
import { queryFailure } from '../../base/typeorm/query-failure.js';
import { passwordStore } from '../built-in-store.js';
import { CredentialValidationResult } from '../credential-validation-result.js';
import type { UsernamePasswordCredential } from '../credentials/username-password-credential.js';
import { BOTH_VALIDATION_TYPES, type IdentityStore, type ValidationType } from '../identity-store.js';
import { createStoreHash } from '../password-hashes/store-hash.js';
import { ACCOUNTS } from '../store-accounts.js';
import type { CallerTable } from './caller-table.js';
import { HashUpgrades, REWRITE_WAIT_MS } from '../password-hashes/hash-upgrades.js';
import { PasswordCheck } from '../password-hashes/password-check.js';
import { type AccountOptions, resultOf, TableAccounts } from './table-accounts.js';
import { refusalHint } from './refusal-hints.js';
import type { TableStoreOptions, TableStoreSettings } from './table-store-options.js';
import { findByName } from './unstorable-names.js';

/** What a factory knows about its store. */
export interface TableStorePlan {
  /** As the application gave them. */
  readonly options: TableStoreOptions;
  readonly settings: TableStoreSettings;
  /** For each use of a store, the option that it needs and whether that was given. */
  readonly needs: Record<ValidationType, { option: string; given: boolean }>;
  /** The option that has weak hashes rewritten, and whether it was given. */
  readonly rewrite: { option: string; given: boolean };
  /** Given by a store whose table can be written, and so serves as an `AccountSource`. */
  readonly accounts?: AccountOptions;
  /** Called once for each data source, when it is initialized. */
  open(dataSource: DataSource): CallerTable;
}

/**
 * What a store is used for: without `useFor`, whatever its options allow. A use that lacks its option is refused, at
 * boot unless `useFor` is a function.
 */
function storeUses(path: string, { options, settings, needs }: TableStorePlan): () => readonly ValidationType[] {
  const possible = BOTH_VALIDATION_TYPES.filter((type) => needs[type].given);
  const checked = (): readonly ValidationType[] => {
    const types = settings.useFor();
    const lacking = types.find((type) => !needs[type].given);
    if (lacking) throw invalidOption(`${path}.${needs[lacking].option}`, `is required when useFor holds ${lacking}`);
    return types;
  };
  if (options.useFor !== undefined && typeof options.useFor !== 'function') checked();
  if (possible.length === 0) {
    const fault = `is required, or ${needs.PROVIDE_GROUPS.option} for a store that only provides groups`;
    throw invalidOption(`${path}.${needs.VALIDATE.option}`, fault);
  }
  return options.useFor === undefined ? () => possible : checked;
}

/** Gives the function that returns the table in the data source that `dataSourceLookup` names at that moment. */
async function tableFinder(host: ComponentHost, path: string, plan: TableStorePlan): Promise<() => CallerTable> {
  const find = await dataSourceFinder(host, path);
  const fixed =
    typeof plan.options.dataSourceLookup === 'function' ? undefined : find(plan.settings.dataSourceLookup());
  const tables = new WeakMap<DataSource, CallerTable>();
  const current = (): CallerTable => {
    const dataSource = fixed ?? find(plan.settings.dataSourceLookup());
    if (!dataSource.isInitialized) throw new Error('its data source is not initialized');
    const table = tables.get(dataSource) ?? plan.open(dataSource);
    tables.set(dataSource, table);
    return table;
  };
  if (fixed?.isInitialized) current();
  return current;
}

function hashUpgrades(
  host: ComponentHost,
  path: string,
  plan: TableStorePlan,
  check: PasswordCheck | undefined,
): HashUpgrades | undefined {
  if (!plan.rewrite.given) return undefined;
  const option = `${path}.${plan.rewrite.option}`;
  if (!check) throw invalidOption(option, `needs ${plan.needs.VALIDATE.option}`);
  if (typeof check.hash.needsRehash !== 'function') {
    host.log.warn(`${option} has no effect: its hashAlgorithm has no needsRehash() method.`);
  }
  return new HashUpgrades(check, host.log, option);
}

/** The identity store over a table of callers (§3.4.2). */
export async function tableStore(host: ComponentHost, path: string, plan: TableStorePlan): Promise<IdentityStore> {
  const { settings, needs } = plan;
  const useFor = storeUses(path, plan);
  const currentTable = await tableFinder(host, path, plan);
  const hash = await createStoreHash(host, path, settings);
  const check = needs.VALIDATE.given ? await PasswordCheck.create(hash) : undefined;
  if (!check && (plan.options.hashAlgorithm ?? plan.options.hashAlgorithmParameters) !== undefined) {
    const option = plan.options.hashAlgorithm ? 'hashAlgorithm' : 'hashAlgorithmParameters';
    host.log.warn(`${path}.${option} has no effect: without ${needs.VALIDATE.option}, the store checks no password.`);
  }
  const upgrades = hashUpgrades(host, path, plan, check);

  async function inTime<T>(query: () => Promise<T>): Promise<T> {
    const timeoutMs = settings.timeoutMs();
    try {
      return await withDeadline(query(), timeoutMs, () => new Error(`the database gave no answer in ${timeoutMs} ms`));
    } catch (error) {
      throw queryFailure(error);
    }
  }

  function groupsOf(table: CallerTable, name: string): Promise<string[]> {
    return inTime(() => findByName(name, (stored) => table.findGroups(stored)));
  }

  const accounts = new TableAccounts(
    {
      current: currentTable,
      inTime,
      groupsOf: async (table, name) => (useFor().includes('PROVIDE_GROUPS') ? groupsOf(table, name) : []),
    },
    plan.accounts ?? { findsById: false },
    path,
    host.log,
  );
  const { findAccountById } = accounts;

  async function validate(
    passwords: PasswordCheck,
    credential: UsernamePasswordCredential,
  ): Promise<CredentialValidationResult> {
    const started = performance.now();
    const table = currentTable();
    const password = credential.getPasswordAsString();
    const rows = await inTime(() => findByName(credential.caller, (name) => table.findCallers(name)));
    if (!passwords.knowsRealHashes) {
      for (const sample of await inTime(async () => table.sampleHashes?.() ?? [])) passwords.learn(sample);
    }
    const row = rows.length === 1 ? rows[0] : undefined;
    const matches = await passwords.matches(credential.caller, password, row?.hash);
    if (!matches || !row?.name?.trim()) {
      const hint = refusalHint({ rows, name: credential.caller, hash: passwords.hash, option: needs.VALIDATE.option });
      if (hint) host.log.warnOnce(`${path}.${hint}`, `${path}.${hint}`);
      return CredentialValidationResult.INVALID_RESULT;
    }
    // Only after the password, so that the time of a refusal does not tell which names exist.
    if (!(await inTime(() => table.answersTo(row, credential.caller))))
      return CredentialValidationResult.INVALID_RESULT;
    const account = await accounts.accountOf(table, row);
    if (account && upgrades && row.hash) {
      const waitMs = Math.min(settings.timeoutMs(), REWRITE_WAIT_MS - (performance.now() - started));
      await upgrades.offer(table, { givenName: credential.caller, name: row.name, from: row.hash, password }, waitMs);
    }
    return resultOf(account);
  }

  return passwordStore(
    { ...settings, useFor },
    {
      passwordHash: check?.hash,
      validate: check && ((credential: UsernamePasswordCredential) => validate(check, credential)),
      [ACCOUNTS]: check && plan.accounts && accounts,
      findCaller: check && (async (name) => resultOf(await accounts.findAccount(name))),
      findCallerById: findAccountById && (async (id) => resultOf(await findAccountById(id))),
      getCallerGroups: ({ callerPrincipal }) =>
        needs.PROVIDE_GROUPS.given && callerPrincipal ? groupsOf(currentTable(), callerPrincipal.name) : [],
    },
  );
}
