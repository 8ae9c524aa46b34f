import type { LoginToContinueOptions } from './login-to-continue/login-to-continue-options.js';
import type { RememberMeOptions } from './remember-me/remember-me-options.js';

const AUTO_APPLY_SESSION = 'jakarta-security:auto-apply-session';
const REMEMBER_ME = 'jakarta-security:remember-me';
const LOGIN_TO_CONTINUE = 'jakarta-security:login-to-continue';

/** On a mechanism's class: keeps its logins in the session, and skips it while the session lasts. */
export function AutoApplySession(): ClassDecorator {
  return (target) => Reflect.defineMetadata(AUTO_APPLY_SESSION, true, target);
}

/** On a mechanism's class: remembers its logins in a cookie. It needs the `rememberMeIdentityStore` option. */
export function RememberMe(options: RememberMeOptions = {}): ClassDecorator {
  return (target) => Reflect.defineMetadata(REMEMBER_ME, options, target);
}

/** On a mechanism's class: sends an anonymous browser to a login page, and back to where it was going. */
export function LoginToContinue(options: LoginToContinueOptions = {}): ClassDecorator {
  return (target) => Reflect.defineMetadata(LOGIN_TO_CONTINUE, options, target);
}

/** What the decorators of these classes and their superclasses say, as options. The first class to speak wins. */
export function decoratorOptionsOf(
  types: readonly object[],
): Record<'autoApplySession' | 'rememberMe' | 'loginToContinue', unknown> {
  const read = (key: string): unknown =>
    types.map((type): unknown => Reflect.getMetadata(key, type)).find((value) => value !== undefined);
  return {
    autoApplySession: read(AUTO_APPLY_SESSION),
    rememberMe: read(REMEMBER_ME),
    loginToContinue: read(LOGIN_TO_CONTINUE),
  };
}
