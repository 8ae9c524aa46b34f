import { channel } from 'node:diagnostics_channel';
import { type Observable, Subject } from 'rxjs';
import { recover } from '../awaitable.js';
import { OutageError, SecurityConfigurationError } from '../security-error.js';
import { describeError, type SecurityLog } from '../security-log.js';
import type { SecurityEvent, SecurityEventDetail, SecurityEventFacts } from './security-event.js';
import { SECURITY_EVENTS_CHANNEL } from './security-events.js';
import { ShieldedObservable } from './shielded-observable.js';

/** Whom an event is about. */
export type EventSubject = Partial<Pick<SecurityEventFacts, 'name' | 'source' | 'mechanism'>>;

const MAX_TEXT_LENGTH = 1024;
const diagnostics = channel(SECURITY_EVENTS_CHANNEL);
/** No built-in type has a dot. */
const CUSTOM_TYPE = /^[\w-]+(\.[\w-]+)+$/;
const TAKEN_FIELDS = new Set(['type', 'time', 'name', 'source', 'mechanism', 'address', 'method', 'path']);

function isPlain(value: unknown): boolean {
  return value === null || ['string', 'number', 'boolean', 'undefined'].includes(typeof value);
}

/** Publishes one application's events. Nothing is built while nobody listens. */
export class EventBus {
  readonly events$: Observable<SecurityEvent>;
  private readonly subject = new Subject<SecurityEvent>();
  private readonly outages = new WeakSet<Error>();

  /** @param currentRequest What is known of the request that is running, if any. */
  constructor(
    private readonly log: SecurityLog,
    private readonly currentRequest: () => Partial<SecurityEventFacts>,
  ) {
    this.events$ = new ShieldedObservable(this.subject.asObservable(), (cause) => this.blameSubscriber(cause));
    log.onFault = (fault): void => this.reportOutage(fault);
  }

  get isObserved(): boolean {
    return this.subject.observed || diagnostics.hasSubscribers;
  }

  /** @param about Default: the request's caller, or the name that it tried. */
  emit(detail: SecurityEventDetail, about?: EventSubject): void {
    if (!this.isObserved) return;
    const request = this.currentRequest();
    const { name, source, mechanism = request.mechanism } = about ?? request;
    const event: SecurityEvent = Object.freeze({
      ...detail,
      time: Date.now(),
      name: name?.slice(0, MAX_TEXT_LENGTH),
      source,
      mechanism,
      address: request.address,
      method: request.method,
      path: request.path?.slice(0, MAX_TEXT_LENGTH),
    });
    this.subject.next(event);
    if (diagnostics.hasSubscribers) this.publish(event);
  }

  /** See `SecurityServices.emitEvent`. It checks also while nobody listens, so that a mistake shows at once. */
  emitCustom(type: string, fields: object, about?: EventSubject): void {
    const entries = Object.entries(fields) as [string, unknown][];
    if (!CUSTOM_TYPE.test(type) || !entries.every(([key, value]) => !TAKEN_FIELDS.has(key) && isPlain(value))) {
      throw new SecurityConfigurationError(
        `The event ${JSON.stringify(type)} needs a type such as terms.accepted, and fields of text, numbers or booleans that are not named ${[...TAKEN_FIELDS].join(', ')}.`,
      );
    }
    const short = entries.map(([key, value]) => [
      key,
      typeof value === 'string' ? value.slice(0, MAX_TEXT_LENGTH) : value,
    ]);
    this.emit({ type, ...Object.fromEntries(short) } as SecurityEventDetail, about);
  }

  /** Writes each event to the log, as one line of JSON. */
  logEvents(): void {
    this.subject.subscribe((event) => this.log.info(JSON.stringify(event)));
  }

  close(): void {
    this.subject.complete();
  }

  // Node's own publish() turns a subscriber's error into an uncaught exception.
  private publish(event: SecurityEvent): void {
    const subscribers: unknown = Reflect.get(diagnostics, '_subscribers');
    if (!Array.isArray(subscribers)) return diagnostics.publish(event);
    for (const subscriber of subscribers.slice() as ((event: SecurityEvent, name: string) => unknown)[]) {
      void recover(
        () => subscriber(event, SECURITY_EVENTS_CHANNEL),
        (cause) => this.blameSubscriber(cause),
      );
    }
  }

  private reportOutage(fault: unknown): void {
    if (!(fault instanceof OutageError) || this.outages.has(fault)) return;
    this.outages.add(fault);
    this.emit({ type: 'outage', code: fault.code, reason: describeError(fault) });
  }

  private blameSubscriber(cause: unknown): void {
    this.log.fault(new Error('A subscriber to security events failed', { cause }));
  }
}
