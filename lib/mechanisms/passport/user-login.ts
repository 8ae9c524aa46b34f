import { toGroupList } from '../../base/groups.js';
import { isPrincipalObject, ownPrincipal } from '../../base/own-principal.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import type { SecurityLog } from '../../base/security-log.js';
import { uniqueIdIfExact } from '../../base/unique-id.js';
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

function idOf(given: unknown, what: string, log: SecurityLog): string | undefined {
  if (!isText(given) && !Number.isFinite(given)) return uniqueIdIfExact(given, what, log);
  // Applications have such ids in their tables, so the text stays.
  if (typeof given === 'number' && Math.abs(given) > Number.MAX_SAFE_INTEGER) {
    log.warnOnce(`${what} is rounded`, `${what} may have been rounded, so that two users share it. Give a string.`);
  }
  return asName(given);
}

/** Checks what `toCaller` gave. That may be a whole user, whose `email` or `principal` was never meant for us. */
export function loginOf(caller: unknown, mechanism: string, log: SecurityLog): UserLogin {
  const { name, groups, uniqueId, principal, email, emailVerified } = caller as Partial<PassportCaller>;
  const subject = `The mechanism ${mechanism}`;
  const named = explained(
    () => CredentialValidationResult.valid({ caller: asName(name) ?? '' }).callerPrincipal as Principal,
    `${subject} cannot name its strategy's user`,
  );
  const what = `toCaller of the mechanism ${mechanism}`;
  const leftOut = (field: string, value: unknown, type: string): undefined => {
    const message = `The ${field} from ${what} is not ${type}, so it is left out.`;
    if (value !== undefined && value !== null) log.warnOnce(message, message);
  };
  const own = isPrincipalObject(principal) ? principal : leftOut('principal', principal, 'an object');
  return {
    principal: ownPrincipal(named.name, own, what, log),
    groups: explained(
      () => toGroupList(groups),
      `${subject} got groups that are not a list of strings or numbers, or too many`,
    ),
    uniqueId: idOf(uniqueId, `The uniqueId from ${what}`, log),
    email: typeof email === 'string' ? email : leftOut('email', email, 'a string'),
    emailVerified: emailVerified === true,
  };
}
