import type { Type } from '@nestjs/common';
import { withDeadline } from '../../base/deadline.js';
import { componentSchema, type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import type { StoreOption } from '../../base/options/dynamic-option.js';
import { optionsObject, invalidOption, parseOptions } from '../../base/options/parse-options.js';
import type { AccountSource } from '../account-source.js';
import { type IdentityStoreOptions, storeSettingEntries, passwordStore } from '../built-in-store.js';
import { CredentialValidationResult, invalidBecause } from '../credential-validation-result.js';
import type { UsernamePasswordCredential } from '../credentials/username-password-credential.js';
import { refusalHint } from '../database/refusal-hints.js';
import { isLookalike } from '../database/spellings.js';
import type { IdentityStore } from '../identity-store.js';
import { type HashChange, HashUpgrades, REWRITE_WAIT_MS } from '../password-hashes/hash-upgrades.js';
import { PasswordCheck } from '../password-hashes/password-check.js';
import type { PasswordHash } from '../password-hashes/password-hash.js';
import { storeHashEntries, createStoreHash } from '../password-hashes/store-hash.js';
import { differsOnlyInCase } from '../same-name.js';
import { ACCOUNTS } from '../store-accounts.js';
import { type CheckedAccount, CheckedAccounts } from './checked-accounts.js';

/** The options of `accountIdentityStore`. */
export interface AccountIdentityStoreOptions extends IdentityStoreOptions {
  /** Your service: a provider of any module, another class, or an instance. */
  accounts: Type<AccountSource> | AccountSource;
  /** A class, of which the store gets an instance of its own, or an instance. Default: `Pbkdf2PasswordHash`. */
  hashAlgorithm?: Type<PasswordHash> | PasswordHash;
  /** Given to the hash's `initialize`. Functions are read once, at boot. Default: none. */
  hashAlgorithmParameters?: StoreOption<Readonly<Record<string, StoreOption<string | number>>>>;
}

const schema = optionsObject({
  ...storeSettingEntries('accounts', 70),
  ...storeHashEntries,
  accounts: componentSchema<AccountSource>(),
});

/** Hashes are rewritten one at a time, so a write that never ends would hold up the others. */
const WRITE_TIMEOUT_MS = 15_000;

function checkMethods(source: AccountSource, path: string): void {
  if (typeof source.findAccount !== 'function') throw invalidOption(path, 'must have a findAccount() method');
  for (const method of ['findAccountById', 'setPasswordHash', 'createAccount'] as const) {
    if (!['function', 'undefined'].includes(typeof source[method]))
      throw invalidOption(`${path}.${method}`, 'must be a method');
  }
}

function resultOf(account: CheckedAccount | undefined): CredentialValidationResult {
  if (!account) return CredentialValidationResult.INVALID_RESULT;
  if (account.disabled) return invalidBecause('the account is disabled');
  const { principal, groups, uniqueId } = account;
  return CredentialValidationResult.valid({ caller: principal, groups, callerUniqueId: uniqueId });
}

/** The account is read again, since its password may have been changed while the new hash was made. */
async function replaceHash(accounts: CheckedAccounts, { givenName, name, from, to }: HashChange): Promise<boolean> {
  const account = await accounts.findAccount(givenName);
  if (account?.name !== name || account.passwordHash !== from) return false;
  await accounts.setPasswordHash?.(account, to);
  return true;
}

/** Checks callers against a service of yours, on Prisma, Drizzle, Mongoose or anything else. It does the hashing. */
export function accountIdentityStore(options: AccountIdentityStoreOptions): ComponentDefinition<IdentityStore> {
  return defineComponent(async (host, path) => {
    const settings = parseOptions(schema, options, path);
    const option = `${path}.accounts`;
    const source = await host.resolve(settings.accounts, option);
    checkMethods(source, option);
    const accounts = new CheckedAccounts(source, option, host.log);
    const { findAccountById } = accounts;
    const passwords = await PasswordCheck.create(await createStoreHash(host, path, settings));
    const upgrades = accounts.setPasswordHash && new HashUpgrades(passwords, host.log, `${option}.setPasswordHash()`);
    const keeper = {
      replaceHash: async (change: HashChange): Promise<boolean> =>
        withDeadline(
          replaceHash(accounts, change),
          WRITE_TIMEOUT_MS,
          () => new Error(`no answer in ${WRITE_TIMEOUT_MS} ms`),
        ),
    };

    async function validate(credential: UsernamePasswordCredential): Promise<CredentialValidationResult> {
      const started = performance.now();
      const { caller: givenName } = credential;
      const password = credential.getPasswordAsString();
      const candidate = await accounts.findCandidate(givenName);
      const from = candidate?.passwordHash;
      // A disabled account's hash is verified too, so that its refusal takes the usual time.
      const matches = await passwords.matches(givenName, password, from);
      if (!candidate || !from) return CredentialValidationResult.INVALID_RESULT;
      if (!matches) {
        const rows = [{ name: candidate.name, hash: from }];
        const hint = refusalHint({ rows, name: givenName, hash: passwords.hash, option: "accounts' passwordHash" });
        if (hint) host.log.warnOnce(`${path}.${hint}`, `${path}.${hint}`);
        return CredentialValidationResult.INVALID_RESULT;
      }
      const account = candidate.account();
      if (upgrades && !account.disabled) {
        const waitMs = REWRITE_WAIT_MS - (performance.now() - started);
        await upgrades.offer(keeper, { givenName, name: account.name, from, password }, waitMs);
      }
      return resultOf(account);
    }

    return passwordStore(settings, {
      [ACCOUNTS]: accounts,
      passwordHash: passwords.hash,
      validate,
      async findCaller(name) {
        const account = await accounts.findAccount(name);
        return account && isLookalike(name, account.name) ? undefined : resultOf(account);
      },
      findCallerById: findAccountById && (async (id) => resultOf(await findAccountById(id))),
      async getCallerGroups({ callerPrincipal }) {
        if (!callerPrincipal) return undefined;
        const account = await accounts.findAccount(callerPrincipal.name);
        // The service may also find an account by an address, or by a name that only looks like its own.
        return account && differsOnlyInCase(account.name, callerPrincipal.name) ? resultOf(account).callerGroups : [];
      },
    });
  });
}
