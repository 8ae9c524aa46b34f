import { createHash } from 'node:crypto';
import { type Awaitable, andThen } from '../../base/awaitable.js';
import type { Credential } from '../../identity-stores/credentials/credential.js';
import { UsernamePasswordCredential } from '../../identity-stores/credentials/username-password-credential.js';
import type { Revocations } from '../../state/sessions/revocations.js';
import { type CredentialCheck, isOutdated } from './credential-check.js';

const RECHECK_AFTER_MS = 60_000;

type Answer = Awaitable<CredentialCheck>;

/** The stores' last answer about one connection's password, so that it is not hashed for every message. */
export class PasswordMemory {
  private last: { readonly key: string; readonly at: number; readonly answer: Answer } | undefined;

  /** Any other kind of credential may expire at any time, and is always checked. A fault is not remembered. */
  recall(credential: Credential, revocations: Revocations, check: () => Answer): Answer {
    if (!(credential instanceof UsernamePasswordCredential)) return check();
    const key = createHash('sha256')
      .update(JSON.stringify([credential.caller, credential.getPasswordAsString()]))
      .digest('base64');
    const { last } = this;
    if (last?.key !== key || Math.abs(Date.now() - last.at) >= RECHECK_AFTER_MS) return this.keep(key, check);
    return andThen(last.answer, (kept) =>
      andThen(isOutdated(kept, revocations), (outdated) => (outdated ? this.keep(key, check) : kept)),
    );
  }

  private keep(key: string, check: () => Answer): Answer {
    const at = Date.now();
    const answer = check();
    this.last = { key, at, answer };
    Promise.resolve(answer).catch(() => (this.last = undefined));
    return answer;
  }
}
