import { AbstractClearableCredential } from './credential.js';
import { Password } from './password.js';

/**
 * A name and a password. Both often come straight from a request body, so anything but text in either place makes a
 * credential that is not `isValid()`, which the identity store handler answers with INVALID without asking a store.
 */
export class UsernamePasswordCredential extends AbstractClearableCredential {
  /** The name as it was given. Empty if the credential is not valid. */
  readonly caller: string;
  /** The secret, which `clear()` wipes. */
  readonly password: Password;
  readonly #wellFormed: boolean;

  constructor(caller: string, password: string | Password) {
    super();
    this.#wellFormed = typeof caller === 'string' && (typeof password === 'string' || password instanceof Password);
    this.caller = this.#wellFormed ? caller : '';
    this.password = password instanceof Password ? password : new Password(this.#wellFormed ? password : '');
  }

  /** Whether the name and the password are both text. */
  override isValid(): boolean {
    return this.#wellFormed;
  }

  /** Empty once the credential is cleared. */
  getPasswordAsString(): string {
    return this.password.value;
  }

  /** Whether both the name and the password are these. */
  compareTo(caller: string, password: string): boolean {
    return this.password.compareTo(password) && this.caller === caller && this.#wellFormed;
  }

  protected clearCredential(): void {
    this.password.clear();
  }
}
