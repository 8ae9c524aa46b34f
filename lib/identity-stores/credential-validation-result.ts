import { type Groups, toGroupList, NO_NAMES } from '../base/groups.js';
import { SecurityLog } from '../base/security-log.js';
import { uniqueIdIfExact } from '../base/unique-id.js';
import { type Principal, toPrincipal } from './caller/caller-principal.js';

/** The outcome of a validation (§3.2.1). */
export const ValidationStatus = Object.freeze({
  /** The store does not handle this kind of credential. */
  NOT_VALIDATED: 'NOT_VALIDATED',
  /** The credential is wrong, or its caller is unknown. */
  INVALID: 'INVALID',
  VALID: 'VALID',
} as const);
/** One of the values of `ValidationStatus`. */
export type ValidationStatus = keyof typeof ValidationStatus;

/** What a store knows about a caller whose credential is valid. */
export interface ValidCaller {
  /** The name as the store spells it, or a principal with that name. */
  caller: string | Principal;
  /** Default: none. */
  groups?: Groups<string | number> | undefined;
  /** The caller's `source`. Default: the store's `id`. */
  identityStoreId?: string | undefined;
  /** The caller's entry in a directory. Default: none. */
  callerDn?: string | undefined;
  /** An id that outlives a change of name. Default: none. */
  callerUniqueId?: string | undefined;
}

/** Anyone may make a result, also outside an application. */
const log = new SecurityLog();

/** A store's answer. Only a VALID one has a caller. */
export class CredentialValidationResult {
  /** `ValidationStatus`, under the specification's name. */
  static readonly Status: typeof ValidationStatus = ValidationStatus;
  /** The credential is wrong, or its caller is unknown. */
  static readonly INVALID_RESULT: CredentialValidationResult = new CredentialValidationResult('INVALID');
  /** The store does not handle this kind of credential. */
  static readonly NOT_VALIDATED_RESULT: CredentialValidationResult = new CredentialValidationResult('NOT_VALIDATED');

  /** VALID, INVALID or NOT_VALIDATED. */
  readonly status: ValidationStatus;
  /** Set if, and only if, the result is VALID. */
  readonly callerPrincipal: Principal | undefined;
  /** Empty unless the result is VALID. */
  readonly callerGroups: readonly string[];
  /** Becomes the caller's `source`. If a store's VALID result has none, the store's `id` is filled in. */
  readonly identityStoreId: string | undefined;
  /** The caller's distinguished name, from a directory. */
  readonly callerDn: string | undefined;
  /** An id that outlasts a change of the caller's name, if the store has one. */
  readonly callerUniqueId: string | undefined;

  private constructor(status: ValidationStatus, valid?: ValidCaller) {
    this.status = status;
    this.callerPrincipal = status === 'VALID' ? toPrincipal(valid?.caller as string) : undefined;
    this.callerGroups = valid ? toGroupList(valid.groups) : NO_NAMES;
    this.identityStoreId = valid?.identityStoreId;
    this.callerDn = valid?.callerDn;
    this.callerUniqueId = uniqueIdIfExact(valid?.callerUniqueId, "A result's callerUniqueId", log);
    Object.freeze(this);
  }

  /** @throws TypeError if the name is missing or blank. */
  static valid(caller: ValidCaller): CredentialValidationResult {
    return new CredentialValidationResult('VALID', caller);
  }
}

/** A copy of a VALID result with some of its facts replaced. */
export function amendResult(
  result: CredentialValidationResult,
  changes: Partial<ValidCaller>,
): CredentialValidationResult {
  return CredentialValidationResult.valid({
    caller: result.callerPrincipal as Principal,
    groups: result.callerGroups,
    identityStoreId: result.identityStoreId,
    callerDn: result.callerDn,
    callerUniqueId: result.callerUniqueId,
    ...changes,
  });
}

const reasons = new WeakMap<CredentialValidationResult, string>();

/** An INVALID result whose reason reaches the log and the events, and never a response. It must hold no secret. */
export function invalidBecause(reason: string): CredentialValidationResult {
  const result = Reflect.construct(CredentialValidationResult, ['INVALID']) as CredentialValidationResult;
  reasons.set(result, reason);
  return result;
}

export function reasonOf(result: CredentialValidationResult): string | undefined {
  return reasons.get(result);
}

/** Why a result is not VALID, for the log and the events. */
export function describeRefusal(result: CredentialValidationResult): string {
  const usual =
    result.status === 'INVALID' ? 'the credential is wrong, or its caller unknown' : 'no store takes this credential';
  return reasonOf(result) ?? usual;
}
