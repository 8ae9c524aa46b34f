import type { JsonObject } from '../../base/json.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import type { MechanismCall } from '../contract/mechanism-call.js';

const PURPOSE = 'passport user';
const MAX_STORED_LENGTH = 16_384;
const OPEN = { configurable: true, enumerable: true };

function isCaller(value: unknown): boolean {
  return typeof value === 'object' && value !== null && Object.isFrozen(value) && 'authenticatedAt' in value;
}

/** Makes `request.user` the strategy's user for as long as the caller is this mechanism's, so not after a logout. */
export function exposeUser(call: MechanismCall, user: () => unknown): void {
  const { exchange, mechanism } = call;
  const native = exchange.request.native as object;
  const earlier = Reflect.getOwnPropertyDescriptor(native, 'user');
  // A login that a step has stopped leaves the request with the caller whom it had, and with their user.
  const current = (): unknown => (call.getCallerPrincipal() ? user() : earlier?.get?.());
  Object.defineProperty(native, 'user', {
    ...OPEN,
    get: (): unknown => (exchange.caller?.mechanism === mechanism ? (current() ?? exchange.caller) : exchange.caller),
    set(value: unknown): void {
      if (value !== undefined && !isCaller(value))
        Object.defineProperty(native, 'user', { ...OPEN, value, writable: true });
    },
  });
}

/** Makes `request.authInfo` what the strategy gave, unless a step stops the login. */
export function exposeInfo(call: MechanismCall, info: unknown): void {
  const native = call.exchange.request.native as object;
  Object.defineProperty(native, 'authInfo', {
    ...OPEN,
    get: (): unknown => (call.getCallerPrincipal() ? info : undefined),
    set(value: unknown): void {
      Object.defineProperty(native, 'authInfo', { ...OPEN, value, writable: true });
    },
  });
}

// An instance would come back without its class, and so without the @Exclude() that hides its password.
function plainOnly(_key: string, value: unknown): unknown {
  const prototype = typeof value === 'object' && value && !Array.isArray(value) && Reflect.getPrototypeOf(value);
  if (prototype && Reflect.getPrototypeOf(prototype) !== null) throw new TypeError('Not plain data');
  return value;
}

function plainJson(user: unknown): string | undefined {
  try {
    return JSON.stringify(user, plainOnly);
  } catch {
    return undefined;
  }
}

/** The user as a session keeps it: sealed, since it may hold a provider's tokens. */
export function storedUser({ exchange, mechanism }: MechanismCall, user: unknown): JsonObject | undefined {
  const { sealer, log } = exchange.application;
  const json = plainJson(user);
  if (json !== undefined && json.length <= MAX_STORED_LENGTH) return { passport: sealer.seal(PURPOSE, json) };
  log.warnOnce(
    `unstorable user ${mechanism}`,
    `The user of ${mechanism} is not plain data of at most 16 KB, so request.user is the Caller on a session's later requests.`,
  );
  return undefined;
}

/** Gives a session's later request the user of its login. It is opened only if something reads it. */
export function restoreUser(call: MechanismCall, session: OpenSession): 'SUCCESS' {
  const sealed = session.content.data?.passport;
  if (typeof sealed !== 'string') return 'SUCCESS';
  const { sealer, log } = call.exchange.application;
  const open = (): unknown => {
    const json = sealer.open(PURPOSE, sealed);
    if (json !== undefined) return JSON.parse(json);
    log.warnOnce(PURPOSE, "A session's Passport user could not be opened. Give every node the same secrets option.");
    return undefined;
  };
  let user: unknown;
  exposeUser(call, () => (user ??= open()));
  return 'SUCCESS';
}
