import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { CredentialCheck } from './credential-check.js';

/** What has been tried in one request, and what came of it. */
export class Attempts {
  /** For events: the mechanism that was called last, the name that it tried, and whether a failure has been reported. */
  mechanism: string | undefined;
  name: string | undefined;
  hasFailed = false;
  /** The last VALID result, which tells the source of a caller whom a mechanism names without it. */
  lastValid: CredentialValidationResult | undefined;
  /** The last check by the stores that was VALID. A login that rests on it is as old as it is. */
  lastCheck: CredentialCheck | undefined;

  tryMechanism(mechanism: string): void {
    this.mechanism = mechanism;
  }

  tryName(name: string | undefined): void {
    this.name = name;
  }

  fail(): void {
    this.hasFailed = true;
  }

  /** @param check Absent if the stores were not asked, as about a signed token. */
  succeed(result: CredentialValidationResult | undefined, check = this.lastCheck): void {
    this.lastValid = result;
    this.lastCheck = check;
  }
}
