import * as v from 'valibot';
import { isJsonObject } from '../../base/json.js';
import { nonEmptyText, optionsObject, wholeNumber, parseOptions } from '../../base/options/parse-options.js';
import { isLocalUrl } from '../../base/urls.js';
import { toGroupList, inPlaceOf, cap } from '../../base/groups.js';
import { accountGroups } from '../../identity-stores/caller/account-groups.js';
import type { CallerFacts } from '../../identity-stores/caller/caller-factory.js';
import { type Caller, APPLICATION_SOURCE } from '../../identity-stores/caller/caller.js';
import { checkedFacts } from '../../mechanisms/contract/login-facts.js';
import type { LoginFacts } from '../../mechanisms/contract/mechanism-call.js';
import type { GatedLogin } from './keep-login.js';
const MAX_JSON_BYTES = 16 * 1024;

const verdictSchema = v.variant('action', [
  optionsObject({
    action: v.literal('proceed'),
    caller: v.optional(v.custom<LoginFacts>(isJsonObject, 'must be an object')),
  }),
  optionsObject({ action: v.literal('refuse'), reason: nonEmptyText, code: v.optional(nonEmptyText, 'NOT_ALLOWED') }),
  v.pipe(
    optionsObject({
      action: v.literal('suspend'),
      code: nonEmptyText,
      details: v.optional(v.record(v.string(), v.unknown())),
      page: v.optional(v.pipe(v.string(), v.check(isLocalUrl, 'must be a path of this application, such as /terms'))),
      data: v.optional(v.unknown()),
      lifetimeSeconds: v.optional(wholeNumber(1, 3600), 300),
    }),
    v.check(
      ({ data, details }) => Buffer.byteLength(JSON.stringify([data, details])) <= MAX_JSON_BYTES,
      'has more than 16 KiB of data and details',
    ),
  ),
]);

export type Verdict = v.InferOutput<typeof verdictSchema>;

/** @param option The feature's place among the options. */
export function checkVerdict(answer: unknown, option: string): Verdict {
  return parseOptions(verdictSchema, answer, `${option}.loginStep()`);
}

/** A reload does not run the step again, so it must not give what the step may have held back. */
function groupsOf({ principal, source, groups }: Omit<CallerFacts, 'mechanism'>, before: Caller): readonly string[] {
  const isSameAccount = principal.name === before.name && (source ?? APPLICATION_SOURCE) === before.source;
  const all = isSameAccount ? before.groups : accountGroups.get(principal);
  return all ? inPlaceOf(all, groups) : cap(groups);
}

/** The same login, for another caller. */
export function withCaller(login: GatedLogin, facts: LoginFacts): GatedLogin {
  const { call, caller: before, original = before } = login;
  const { mechanism, remembered } = before;
  const { scopes = before.scopes, authenticatedAt = before.authenticatedAt } = facts;
  const named = checkedFacts(facts);
  const checked = { ...named, groups: groupsOf(named, before), scopes: toGroupList(scopes), authenticatedAt };
  return { call, caller: call.exchange.application.callers.create({ ...checked, mechanism, remembered }), original };
}
