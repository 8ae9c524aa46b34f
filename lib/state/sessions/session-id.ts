import { hash } from 'node:crypto';
import { randomId, recordKey } from '../../base/ids.js';
import type { CallerName } from './record-keys.js';

const ID_LENGTH = 43;
const HINT_LENGTH = 11;
const NOT_BASE64URL = /[^\w-]/;

/** Tells whether a caller is the one whose session a cookie once was, and nothing else about them. */
export interface OwnerHint {
  readonly salt: string;
  readonly hint: string;
}

/** Someone has used the browser, and it cannot be told who. No caller matches it. */
export const UNKNOWN_OWNER: OwnerHint = { salt: '-'.repeat(ID_LENGTH), hint: '-'.repeat(HINT_LENGTH) };

function isCookieValue(value: string | undefined): value is string {
  return (value?.length === ID_LENGTH || value?.length === ID_LENGTH + HINT_LENGTH) && !NOT_BASE64URL.test(value);
}

function hintOf(salt: string, { name, source }: Required<CallerName>): string {
  return recordKey('owner', salt, name, source ?? '').slice(0, HINT_LENGTH);
}

/** 256 random bits. A login's value ends with a hint of its owner, which outlives the session in the browser. */
export function newCookieValue(owner: Required<CallerName> | undefined): string {
  const id = randomId();
  return owner ? id + hintOf(recordKey('salt', id), owner) : id;
}

/** The key of a cookie's session, or `undefined` for a value that is not one of ours. */
export function sessionKeyOf(cookieValue: string | undefined): string | undefined {
  return isCookieValue(cookieValue) ? hash('sha256', cookieValue, 'base64url') : undefined;
}

/** The key of a token pair. No cookie's value has a space, so none names a pair. */
export function pairKeyOf(id: string): string {
  return hash('sha256', `pair ${id}`, 'base64url');
}

export function ownerHintOf(cookieValue: string | undefined): OwnerHint | undefined {
  if (!isCookieValue(cookieValue) || cookieValue.length === ID_LENGTH) return undefined;
  return { salt: recordKey('salt', cookieValue.slice(0, ID_LENGTH)), hint: cookieValue.slice(ID_LENGTH) };
}

export function newOwnerHint(owner: Required<CallerName>): OwnerHint {
  const salt = randomId();
  return { salt, hint: hintOf(salt, owner) };
}

export function isOwner({ salt, hint }: OwnerHint, caller: Required<CallerName>): boolean {
  return hintOf(salt, caller) === hint;
}
