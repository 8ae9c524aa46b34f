import { type Awaitable, recover } from '../../base/awaitable.js';
import { withDeadline } from '../../base/deadline.js';
import { OutageError } from '../../base/security-error.js';
import type { CredentialStore } from './credential-store.js';

const TIMEOUT_MS = 5000;

function guarded<T>(call: () => Awaitable<T>): Awaitable<T> {
  return recover(
    () => withDeadline(call(), TIMEOUT_MS, () => new Error(`no answer in ${TIMEOUT_MS} ms`)),
    (cause) => {
      throw new OutageError('CREDENTIAL_STORE_UNAVAILABLE', 'The credential store failed', { cause });
    },
  );
}

/** A store whose faults and silences are outages: 503, and never a missing record. */
export function guardedCredentialStore(store: CredentialStore): CredentialStore {
  return {
    get: (key) => guarded(() => store.get(key)),
    create: (record) => guarded(() => store.create(record)),
    update: (key, revision, change) => guarded(() => store.update(key, revision, change)),
    delete: (key) => guarded(() => store.delete(key)),
    find: (owner) => guarded(() => store.find(owner)),
  };
}
