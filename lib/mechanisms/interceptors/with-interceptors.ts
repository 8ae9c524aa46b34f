import * as v from 'valibot';
import { optionsObject, parseOptions } from '../../base/options/parse-options.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import { traitsOf, type MechanismTraits } from '../contract/mechanism-traits.js';
import { AutoApplySessionInterceptor } from './auto-apply-session/auto-apply-session.interceptor.js';
import { InterceptedMechanism } from './chain/intercepted-mechanism.js';
import type { MechanismInterceptor } from './chain/mechanism-interceptor.js';
import { decoratorOptionsOf } from './decorators.js';
import { loginToContinueSchema, type LoginToContinueOptions } from './login-to-continue/login-to-continue-options.js';
import { LoginToContinueInterceptor } from './login-to-continue/login-to-continue.interceptor.js';
import { rememberMeSchema, type RememberMeOptions } from './remember-me/remember-me-options.js';
import { RememberMeInterceptor } from './remember-me/remember-me.interceptor.js';
import { WrappedParties } from './wrapped-parties.js';

const schema = optionsObject({
  autoApplySession: v.optional(v.boolean(), false),
  rememberMe: v.optional(rememberMeSchema),
  loginToContinue: v.optional(loginToContinueSchema),
  postback: v.optional(v.picklist(['action', 'controller', 'anywhere']), 'anywhere'),
});

function intercept(
  mechanism: HttpAuthenticationMechanism,
  options: unknown,
  path: string,
  traits: MechanismTraits = traitsOf(mechanism)[0] ?? {},
): HttpAuthenticationMechanism {
  const { autoApplySession, rememberMe, loginToContinue, postback } = parseOptions(schema, options, path);
  const interceptors: MechanismInterceptor[] = [];
  if (autoApplySession) interceptors.push(new AutoApplySessionInterceptor(traits.sessionReview?.bind(traits)));
  if (rememberMe) interceptors.push(new RememberMeInterceptor(rememberMe, autoApplySession, traits.parties));
  if (loginToContinue) interceptors.push(new LoginToContinueInterceptor(loginToContinue, autoApplySession, postback));
  return interceptors.length > 0 ? new InterceptedMechanism(mechanism, interceptors) : mechanism;
}

/**
 * Does by options what `@AutoApplySession`, `@RememberMe` and `@LoginToContinue` do on a class.
 * @param options `postback` is where the login page posts: to `j_security_check`, to a controller, or by default anywhere.
 * @param path The mechanism's place among the options, for error messages.
 */
export function withInterceptors(
  mechanism: HttpAuthenticationMechanism,
  options: {
    readonly autoApplySession?: boolean | undefined;
    readonly rememberMe?: RememberMeOptions | undefined;
    readonly loginToContinue?: LoginToContinueOptions | undefined;
    readonly postback?: 'action' | 'controller' | 'anywhere';
  },
  path: string,
): HttpAuthenticationMechanism {
  return intercept(mechanism, options, path);
}

/** Applies the decorators of a mechanism's class, and of the mechanisms that it wraps. */
export function withDecorators(
  mechanism: HttpAuthenticationMechanism,
  parts: readonly object[],
  path: string,
): HttpAuthenticationMechanism {
  const types = parts.map((part): unknown => part.constructor).filter((type) => typeof type === 'function');
  const members = [...new Set(parts.flatMap(traitsOf))].filter((traits) => traits.parties !== undefined);
  const options = decoratorOptionsOf(types);
  if (members.every((traits) => traitsOf(mechanism).includes(traits))) return intercept(mechanism, options, path);
  const parties = new WrappedParties(mechanism, members);
  return intercept(mechanism, options, path, { sessionReview: parties.review, parties });
}
