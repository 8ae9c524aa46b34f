import * as v from 'valibot';
import { optionsObject, parseOptions } from '../../base/options/parse-options.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import { type Parties, type SessionReview, traitsOf } from '../contract/mechanism-traits.js';
import { AutoApplySessionInterceptor } from './auto-apply-session/auto-apply-session.interceptor.js';
import { InterceptedMechanism } from './chain/intercepted-mechanism.js';
import type { MechanismInterceptor } from './chain/mechanism-interceptor.js';
import { decoratorOptionsOf } from './decorators.js';
import { loginToContinueSchema, type LoginToContinueSettings } from './login-to-continue/login-to-continue-options.js';
import { LoginToContinueInterceptor, type Postback } from './login-to-continue/login-to-continue.interceptor.js';
import { rememberMeSchema, type RememberMeSettings } from './remember-me/remember-me-options.js';
import { RememberMeInterceptor } from './remember-me/remember-me.interceptor.js';
import { WrappedParties } from './wrapped-parties.js';

/** Which interceptors a mechanism gets. */
export interface Interception {
  readonly autoApplySession?: boolean | undefined;
  readonly sessionReview?: SessionReview | undefined;
  readonly parties?: Parties | undefined;
  readonly rememberMe?: RememberMeSettings | undefined;
  readonly loginToContinue?: LoginToContinueSettings | undefined;
  readonly postback?: Postback;
}

export function withInterceptors(
  mechanism: HttpAuthenticationMechanism,
  interception: Interception,
): HttpAuthenticationMechanism {
  const {
    autoApplySession = false,
    sessionReview,
    parties,
    rememberMe,
    loginToContinue,
    postback = 'anywhere',
  } = interception;
  const interceptors: MechanismInterceptor[] = [];
  if (autoApplySession) interceptors.push(new AutoApplySessionInterceptor(sessionReview));
  if (rememberMe) interceptors.push(new RememberMeInterceptor(rememberMe, autoApplySession, parties));
  if (loginToContinue) interceptors.push(new LoginToContinueInterceptor(loginToContinue, autoApplySession, postback));
  return interceptors.length > 0 ? new InterceptedMechanism(mechanism, interceptors) : mechanism;
}

const decoratorSchema = optionsObject({
  autoApplySession: v.optional(v.boolean()),
  rememberMe: v.optional(rememberMeSchema),
  loginToContinue: v.optional(loginToContinueSchema),
});

/** Applies the decorators of a mechanism's class, and of the mechanisms that it wraps. */
export function withDecorators(
  mechanism: HttpAuthenticationMechanism,
  parts: readonly object[],
  path: string,
): HttpAuthenticationMechanism {
  const types = parts.map((part): unknown => part.constructor).filter((type) => typeof type === 'function');
  const members = [...new Set(parts.flatMap(traitsOf))].filter((traits) => traits.parties !== undefined);
  const parties = members.length > 0 ? new WrappedParties(mechanism, members) : undefined;
  return withInterceptors(mechanism, {
    ...parseOptions(decoratorSchema, decoratorOptionsOf(types), path),
    sessionReview: parties?.review,
    parties,
  });
}
