import { createHash, timingSafeEqual } from 'node:crypto';

function digest(text: string): Buffer {
  return createHash('sha256').update(text, 'utf16le').digest();
}

/** A password that no log, `inspect` or `JSON.stringify` shows. */
export class Password {
  #value: string;

  constructor(value: string) {
    if (typeof value !== 'string') throw new TypeError('A password must be a string.');
    this.#value = value;
  }

  /** The password; empty once it is cleared. */
  get value(): string {
    return this.#value;
  }

  /** Drops the reference. JavaScript cannot overwrite a string in memory. */
  clear(): void {
    this.#value = '';
  }

  /** Whether `password` is this password, in a time that does not tell where they differ. */
  compareTo(password: string | undefined): boolean {
    return typeof password === 'string' && timingSafeEqual(digest(this.#value), digest(password));
  }
}
