import { AbstractCredential } from './credential.js';

/** A name with no proof, for code that already trusts the caller. No built-in store accepts it. */
export class CallerOnlyCredential extends AbstractCredential {
  constructor(readonly caller: string) {
    super();
  }
}
