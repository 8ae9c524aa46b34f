import { type Awaitable, andThen, firstResult, recover } from '../base/awaitable.js';
import type { SecurityLog } from '../base/security-log.js';
import { amendResult, CredentialValidationResult, reasonOf } from './credential-validation-result.js';
import type { Credential } from './credentials/credential.js';
import { UsernamePasswordCredential } from './credentials/username-password-credential.js';
import type { IdentityStoreHandler } from './identity-store-handler.js';
import type { InstalledIdentityStore } from './identity-stores.js';
import type { StoreList } from './store-list.js';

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

function usesOf(stores: StoreList): StoreUse[] {
  return [...stores].map((store): StoreUse => {
    const types = store.validationTypes();
    return { store, validates: types.includes('VALIDATE'), providesGroups: types.includes('PROVIDE_GROUPS') };
  });
}

function kindOf(credential: Credential): string {
  return credential instanceof UsernamePasswordCredential ? 'a name and password' : 'this kind of credential';
}

/** The first VALID result wins, and the groups-only stores add their groups to it (§3.2.4). */
export class DefaultIdentityStoreHandler implements IdentityStoreHandler {
  /** The kinds of credential that some store has judged. A store may leave some names to others. */
  private readonly judged = new Set<string>();

  constructor(
    readonly stores: StoreList,
    private readonly log: SecurityLog,
  ) {}

  validate(credential: Credential): Awaitable<CredentialValidationResult> {
    const uses = usesOf(this.stores);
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
          if (result.status === 'VALID') return withGroups(result, use.providesGroups ? result.callerGroups : [], uses);
          if (result.status === 'INVALID' && reasonOf(refusal) === undefined) refusal = result;
          return undefined;
        }),
    );
    return andThen(accepted, (result) => {
      if (!result && refusal.status === 'NOT_VALIDATED') this.warnOfNoStore(credential, uses);
      else this.judged.add(kindOf(credential));
      return result ?? refusal;
    });
  }

  completeCaller(found: CredentialValidationResult): Awaitable<CredentialValidationResult> {
    return withGroups(found, found.callerGroups, usesOf(this.stores));
  }

  private warnOfNoStore(credential: Credential, uses: StoreUse[]): void {
    const isMeantForIt = ({ store, validates }: StoreUse): boolean =>
      validates && (store.credentialTypes?.some((type) => credential instanceof type) ?? false);
    const kind = kindOf(credential);
    if (this.judged.has(kind) || uses.some(isMeantForIt)) return;
    this.log.warnOnce(
      `no store for ${kind}`,
      `A login was refused because no store in identityStores checks ${kind} (${credential.constructor?.name}). Add one, or check the useFor, validationTypes() and credentialTypes of yours.`,
    );
  }
}

function withGroups(
  result: CredentialValidationResult,
  own: readonly string[],
  uses: StoreUse[],
): Awaitable<CredentialValidationResult> {
  let groups = own;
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
