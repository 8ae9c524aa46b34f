import { SecurityError } from '../../base/security-error.js';

/** Too many wrong passwords: 429. No store was asked. */
export class ThrottledError extends SecurityError {
  constructor(readonly retryAfterSeconds: number) {
    super('THROTTLED', 'Too many failed logins', { status: 429 });
  }
}
