/** What a caller presents as proof of identity. Any object will do: stores tell credentials apart by class. */
export interface Credential {
  /** Whether `clear()` has run. Absent means false. */
  isCleared?(): boolean;
  /** Forgets the secret. */
  clear?(): void;
  /** An integrity test that needs no store. Absent means true. */
  isValid?(): boolean;
  /** Every object has this member. Naming it lets a class with none of the others be a credential. */
  toString(): string;
}

/** A base for credentials that have nothing to clear. */
export abstract class AbstractCredential {
  /** Always false here. */
  isCleared(): boolean {
    return false;
  }

  /** Does nothing here. */
  clear(): void {}

  /** Always true here. Override it to refuse a malformed credential before any store sees it. */
  isValid(): boolean {
    return true;
  }
}

/** A base for credentials that hold a secret. */
export abstract class AbstractClearableCredential extends AbstractCredential {
  #cleared = false;

  /** Whether `clear()` has run. */
  override isCleared(): boolean {
    return this.#cleared;
  }

  /** Wipes the secret, and marks the credential as cleared. */
  override clear(): void {
    this.clearCredential();
    this.setCleared();
  }

  /** Marks the credential as cleared, and wipes nothing. */
  protected setCleared(): void {
    this.#cleared = true;
  }

  /** Wipes the secret. */
  protected abstract clearCredential(): void;
}
