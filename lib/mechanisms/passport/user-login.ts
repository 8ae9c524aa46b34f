import { toGroupList } from '../../base/groups.js';
import { ownPrincipal } from '../../base/own-principal.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import { type SecurityLog, describeError } from '../../base/security-log.js';
import { toUniqueId } from '../../base/unique-id.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { LoginFacts } from '../contract/mechanism-call.js';
import type { PassportCaller } from './passport-options.js';

export type UserLogin = Pick<LoginFacts, 'principal' | 'groups' | 'uniqueId' | 'email' | 'emailVerified'>;

// `name` comes last: in most profiles it is a display name, which two people may share.
const NAME_FIELDS = ['username', 'sub', 'id', 'userId', 'email', 'name'];
const GROUP_FIELDS = ['roles', 'groups', 'role', 'group'];

function asName(value: unknown): string | undefined {
  if (typeof value === 'bigint' || Number.isFinite(value)) return String(value);
  return typeof value === 'string' && value.trim() !== '' ? value : undefined;
}

function isText(group: unknown): boolean {
  return typeof group === 'string';
}

function isGroup(group: unknown): boolean {
  return isText(group) || Number.isFinite(group);
}

export function defaultCaller(user: unknown, mechanism: string, log: SecurityLog): Partial<PassportCaller> {
  if (typeof user !== 'object' || user === null) return { name: asName(user) };
  const read = (field: string): unknown => Reflect.get(user, field);
  const lists = [read('groups'), read('roles')].filter((list): list is string[] => Array.isArray(list));
  // Names go before numbers, which may be the ids of something else.
  const groups = lists.find((list) => list.every(isText)) ?? lists.find((list) => list.every(isGroup));
  const unread = groups ? undefined : GROUP_FIELDS.find((field) => (read(field) ?? '') !== '');
  if (unread !== undefined) {
    log.warnOnce(
      `unread groups ${mechanism}`,
      `The user of ${mechanism} has "${unread}", but the caller gets no groups: by default they come only from a list of strings or numbers in "groups" or "roles". Give passportAuthentication a toCaller that returns { name, groups }.`,
    );
  }
  return { name: NAME_FIELDS.map((field) => asName(read(field))).find((name) => name !== undefined), groups };
}

function explained<T>(read: () => T, problem: string): T {
  try {
    return read();
  } catch (cause) {
    throw new SecurityConfigurationError(`${problem}. Give it a toCaller that returns { name, groups }`, { cause });
  }
}

/** A fault here is one of the set-up, and no outage of the strategy. */
function checked<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new SecurityConfigurationError(describeError(error));
  }
}

/** Checks what `toCaller` gave. */
export function loginOf(caller: unknown, mechanism: string, log: SecurityLog): UserLogin {
  const { name, groups, uniqueId, principal, email, emailVerified } = caller as Partial<PassportCaller>;
  const subject = `The mechanism ${mechanism}`;
  const named = explained(
    () => CredentialValidationResult.valid({ caller: asName(name) ?? '' }).callerPrincipal as Principal,
    `${subject} cannot name its strategy's user`,
  );
  const what = `toCaller of the mechanism ${mechanism}`;
  if (!isText(email ?? '')) throw new SecurityConfigurationError(`The email from ${what} must be a string`);
  return {
    principal: checked(() => ownPrincipal(named.name, principal, what, log)),
    groups: explained(
      () => toGroupList(groups),
      `${subject} got groups that are not a list of strings or numbers, or too many`,
    ),
    uniqueId: isText(uniqueId) ? asName(uniqueId) : checked(() => toUniqueId(uniqueId, `The uniqueId from ${what}`)),
    email,
    emailVerified,
  };
}
