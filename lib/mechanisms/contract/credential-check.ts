import { type Awaitable, recover, andThen } from '../../base/awaitable.js';
import { APPLICATION_SOURCE } from '../../identity-stores/caller/caller.js';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { Moment } from '../../state/sessions/moment.js';
import type { Revocations } from '../../state/sessions/revocations.js';

/** The stores' answer about a credential, and when they were asked. */
export interface CredentialCheck {
  readonly result: CredentialValidationResult;
  readonly began: Moment;
  /** Any other check may only have looked up an account whose password was checked before. */
  readonly isOfPassword: boolean;
}

/** Whether a kept answer must be asked for again: its caller has been revoked or changed since, or the store cannot say. */
export function isOutdated({ result, began }: CredentialCheck, revocations: Revocations): Awaitable<boolean> {
  const { callerPrincipal, identityStoreId: source = APPLICATION_SOURCE, callerUniqueId: uniqueId } = result;
  if (!callerPrincipal) return false;
  return recover(
    () => andThen(revocations.news(began, { name: callerPrincipal.name, source, uniqueId }), Boolean),
    () => true,
  );
}
