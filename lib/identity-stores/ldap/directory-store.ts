import { randomUUID } from 'node:crypto';
import type { ComponentHost } from '../../base/options/component.js';
import { IdentityStoreError } from '../../base/security-error.js';
import type { SecurityLog } from '../../base/security-log.js';
import { passwordStore, type StoreSettings } from '../built-in-store.js';
import { type CredentialValidationResult, invalidBecause } from '../credential-validation-result.js';
import type { UsernamePasswordCredential } from '../credentials/username-password-credential.js';
import type { IdentityStore } from '../identity-store.js';
import type { ConnectionSettings } from './connections/connection-options.js';
import type { Directory } from './connections/directory.js';
import { openDirectory } from './connections/open-directory.js';
import { childDn } from './distinguished-name.js';
import { EntryPrincipals } from './entry-principal.js';

/** What differs between one kind of directory and another. It is made anew for each call, from the current options. */
export interface DirectoryAccounts {
  validate(name: string, password: string, withGroups: boolean): Promise<CredentialValidationResult>;
  /** Without a password, as the service account. */
  findCaller(key: string, by: 'name' | 'id', withGroups: boolean): Promise<CredentialValidationResult>;
  groupsOf(name: string, dn: string | undefined): Promise<string[]>;
}

export type Warn = (message: string) => void;

/** What the accounts of any directory know of their store. */
export interface StoreContext {
  readonly hasServiceAccount: boolean;
  readonly path: string;
  readonly log: SecurityLog;
  readonly warn: Warn;
  readonly principals: EntryPrincipals;
}

// A server drops the connection on a request that is too large, which would look like an outage.
const MAX_LENGTH = 1024;
const MAX_WARNINGS = 100;

/** A lone surrogate has no UTF-8 form, and a server written in C may stop reading at a NUL. */
function isSendable(text: string): boolean {
  return text !== '' && text.length <= MAX_LENGTH && !/[\0\p{Cs}]/u.test(text);
}

/** Logs each of a store's warnings once. They name entries of the directory, so their number needs a bound. */
function distinctWarnings(log: SecurityLog, path: string): Warn {
  const logged = new Set<string>();
  return (message) => {
    if (logged.has(message) || logged.size >= MAX_WARNINGS) return;
    logged.add(message);
    log.warn(`${path}: ${message}`);
  };
}

/** Refuses a name after a bind that must fail, so that it takes about as long as a wrong password. */
export async function refuseAfterDecoy(
  directory: Directory,
  base: string,
  reason: string,
): Promise<CredentialValidationResult> {
  await directory.bindAs(childDn('cn', randomUUID(), base), randomUUID(), () => Promise.resolve());
  return invalidBecause(reason);
}

/** The store around a directory's accounts. They see no name or password that must not be sent. */
export async function directoryStore(
  host: ComponentHost,
  path: string,
  settings: StoreSettings & ConnectionSettings & ConstructorParameters<typeof EntryPrincipals>[0],
  accountsOf: (directory: Directory, store: StoreContext) => DirectoryAccounts,
): Promise<IdentityStore> {
  const principals = new EntryPrincipals(settings, path, host.log);
  const directory = await openDirectory(settings, host, path);
  const warn = distinctWarnings(host.log, path);
  const accounts = (): DirectoryAccounts =>
    accountsOf(directory, { hasServiceAccount: Boolean(settings.bindDn()), path, log: host.log, warn, principals });
  const isName = (name: string): boolean => isSendable(name) && name.trim() !== '';
  // Servers hide groups and locks from anonymous clients, and a hidden lock would look like none.
  const finder = (by: 'name' | 'id'): IdentityStore['findCaller'] => {
    if (!settings.bindDn()) return undefined;
    return (key) => {
      if (!settings.bindDn()) throw new IdentityStoreError(`${path}.bindDn is empty, and is needed to find a caller`);
      return isName(key) ? accounts().findCaller(key, by, settings.useFor().includes('PROVIDE_GROUPS')) : undefined;
    };
  };
  return passwordStore(settings, {
    findCaller: finder('name'),
    findCallerById: finder('id'),
    validate(credential: UsernamePasswordCredential) {
      const password = credential.getPasswordAsString();
      // RFC 4513 §5.1.2: a bind with an empty password succeeds, as nobody.
      if (!isName(credential.caller) || !isSendable(password)) return invalidBecause('empty or malformed credential');
      return accounts().validate(credential.caller, password, settings.useFor().includes('PROVIDE_GROUPS'));
    },
    getCallerGroups({ callerPrincipal, callerDn }: CredentialValidationResult) {
      const name = callerPrincipal?.name ?? '';
      return isName(name) ? accounts().groupsOf(name, callerDn || undefined) : [];
    },
  });
}
