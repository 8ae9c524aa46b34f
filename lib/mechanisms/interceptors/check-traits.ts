import * as v from 'valibot';
import { isJsonObject } from '../../base/json.js';
import { invalidOption, optionsObject, parseOptions } from '../../base/options/parse-options.js';
import { type MechanismTraits, TRAITS, traitsOf } from '../contract/mechanism-traits.js';
import { KEEPS_SESSION } from './auto-apply-session/auto-apply-session.interceptor.js';
import { InterceptedMechanism } from './chain/intercepted-mechanism.js';

const method = v.optional(v.function());
const flag = v.optional(v.boolean());

const schema = optionsObject({
  recognize: method,
  openIdLogin: method,
  explainMissingRoles: method,
  outsideSource: v.optional(v.string()),
  sealsSessions: flag,
  grantsScopes: flag,
  delegatesAccess: flag,
  ownsToken: method,
  needsCredentialStore: flag,
  mintTokens: method,
  endTokens: method,
  needsBaseURL: flag,
  sessionReview: method,
  onCallerChange: method,
  parties: v.optional(v.object({ of: v.function(), admits: v.function() })),
  endpoints: v.optional(v.array(v.unknown())),
  endpointPaths: v.optional(v.array(v.optional(v.string()))),
  usesSession: flag,
  takesCredentials: flag,
  savesRequests: flag,
} satisfies Record<Exclude<keyof MechanismTraits, 'forgetToken' | 'pages' | 'takesAnyPost'>, unknown>);

function hasTraits(value: unknown): value is { [TRAITS]: unknown } {
  return (typeof value === 'function' || isJsonObject(value)) && TRAITS in value;
}

/** A misspelt trait would be a check that never runs. */
export function checkedTraitsOf(part: object, path: string): readonly MechanismTraits[] {
  if (hasTraits(part.constructor)) throw invalidOption(`${path}[TRAITS]`, 'must not be static');
  if (hasTraits(part) && !(part instanceof InterceptedMechanism))
    parseOptions(v.optional(schema), part[TRAITS], `${path}[TRAITS]`);
  return traitsOf(part);
}

/** `withInterceptors` runs before the boot has found what its mechanism wraps, and would answer in its place. */
export function checkNoneIsSkipped(mechanism: InterceptedMechanism, parts: readonly object[], path: string): void {
  const known = traitsOf(mechanism);
  if (!known.some((traits) => traits === KEEPS_SESSION || traits.forgetToken !== undefined)) return;
  const inner = parts.flatMap(traitsOf).filter((traits) => !known.includes(traits));
  if (inner.every((traits) => traits.sessionReview === undefined && traits.parties === undefined)) return;
  throw invalidOption(
    path,
    'wraps a mechanism that has sessionReview or parties, which withInterceptors() would skip. Put @AutoApplySession or @RememberMe on its class instead',
  );
}

/** Stops the boot where a mechanism has a trait that nothing would apply. */
export function checkTraitsApply(installed: object, parts: readonly object[], path: string): void {
  const all = [installed, ...parts].flatMap(traitsOf);
  const held = parts.flatMap((part): unknown[] => Object.values(part)).filter(hasTraits);
  if (held.flatMap(traitsOf).some((traits) => !all.includes(traits))) {
    throw invalidOption(
      path,
      'has a mechanism with TRAITS in a field, where they do not apply. Extend HttpAuthenticationMechanismWrapper, or make that one with defineMechanism()',
    );
  }
  const isReviewed = all.some((traits) => traits.sessionReview !== undefined);
  if (isReviewed && !all.includes(KEEPS_SESSION))
    throw invalidOption(`${path}[TRAITS].sessionReview`, 'needs @AutoApplySession, or the option autoApplySession');
  const own = traitsOf(installed);
  if (!isReviewed && own.includes(KEEPS_SESSION) && own.some((traits) => traits.parties !== undefined))
    throw invalidOption(`${path}[TRAITS].parties`, 'binds no session without a sessionReview that checks the party');
}
