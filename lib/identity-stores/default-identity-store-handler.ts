import { type Awaitable, andThen, firstResult, recover } from '../async/awaitable.js';
import type { Credential } from '../credentials/credential.js';
import { amendResult, CredentialValidationResult, reasonOf } from './credential-validation-result.js';
import type { IdentityStoreHandler } from './identity-store-handler.js';
import type { IdentityStores, InstalledIdentityStore } from './identity-stores.js';

interface StoreUse {
  readonly store: InstalledIdentityStore;
  readonly validates: boolean;
  readonly providesGroups: boolean;
}

const faultsAfterRefusal = new WeakSet<object>();

/** Whether an earlier store had found the credential wrong, which the fault then gives away. */
export function followsRefusal(fault: unknown): boolean {
  return faultsAfterRefusal.has(fault as object);
}

/** The first VALID result wins, and the groups-only stores add their groups to it (§3.2.4). */
export class DefaultIdentityStoreHandler implements IdentityStoreHandler {
  constructor(private readonly stores: IdentityStores) {}

  validate(credential: Credential): Awaitable<CredentialValidationResult> {
    const uses = [...this.stores].map((store): StoreUse => {
      const types = store.validationTypes();
      return { store, validates: types.includes('VALIDATE'), providesGroups: types.includes('PROVIDE_GROUPS') };
    });
    let refusal = CredentialValidationResult.NOT_VALIDATED_RESULT;
    const ask = ({ store }: StoreUse): Awaitable<CredentialValidationResult> =>
      recover(
        () => store.validate(credential),
        (fault) => {
          if (refusal.status === 'INVALID') faultsAfterRefusal.add(fault as object);
          throw fault;
        },
      );
    const accepted = firstResult(
      uses.filter((use) => use.validates),
      (use) =>
        andThen(ask(use), (result) => {
          if (result.status === 'VALID') return withGroups(result, use, uses);
          if (result.status === 'INVALID' && reasonOf(refusal) === undefined) refusal = result;
          return undefined;
        }),
    );
    return andThen(accepted, (result) => result ?? refusal);
  }
}

function withGroups(
  result: CredentialValidationResult,
  validator: StoreUse,
  uses: StoreUse[],
): Awaitable<CredentialValidationResult> {
  let groups = validator.providesGroups ? result.callerGroups : [];
  const collected = firstResult(
    uses.filter((use) => use.providesGroups && !use.validates),
    ({ store }) =>
      andThen(store.getCallerGroups(result), (more) => {
        groups = groups.concat(more);
        return undefined;
      }),
  );
  return andThen(collected, () => amendResult(result, { groups }));
}
