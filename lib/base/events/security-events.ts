import type { Observable } from 'rxjs';
import type { SecurityEvent } from './security-event.js';

/** The `diagnostics_channel` on which every application of the process publishes its events. */
export const SECURITY_EVENTS_CHANNEL = 'nestjs-jakarta-security';

/** Injectable: the application's audit trail. */
export abstract class SecurityEvents {
  /** Emits synchronously. A subscriber that throws or rejects is logged, and affects no request. */
  abstract readonly events$: Observable<SecurityEvent>;
}
