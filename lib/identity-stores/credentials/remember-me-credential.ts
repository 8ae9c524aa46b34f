import { AbstractCredential } from './credential.js';

/** The value of a remember-me cookie. No log, `inspect` or `JSON.stringify` shows it. */
export class RememberMeCredential extends AbstractCredential {
  readonly #token: string;

  constructor(token: string) {
    super();
    this.#token = token;
  }

  /** As the browser sent it, so it may be a stranger's text. */
  get token(): string {
    return this.#token;
  }
}
