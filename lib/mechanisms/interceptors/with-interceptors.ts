import * as v from 'valibot';
import { andThen } from '../../base/awaitable.js';
import { optionsObject, parseOptions } from '../../base/options/parse-options.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import { type MechanismTraits, type Parties, type SessionReview, traitsOf } from '../contract/mechanism-traits.js';
import { AutoApplySessionInterceptor } from './auto-apply-session/auto-apply-session.interceptor.js';
import { InterceptedMechanism } from './chain/intercepted-mechanism.js';
import type { MechanismInterceptor } from './chain/mechanism-interceptor.js';
import { checkedTraitsOf } from './check-traits.js';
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

/** A session stands only if each of them says so. */
function allOf([first, ...others]: readonly SessionReview[]): SessionReview | undefined {
  const rest = first && allOf(others);
  if (!first || !rest) return first;
  return (call, session) =>
    andThen(first(call, session), (verdict) => (verdict === 'SUCCESS' ? rest(call, session) : verdict));
}

function reviewsOf(all: readonly MechanismTraits[]): SessionReview[] {
  return all.flatMap((traits) => traits.sessionReview?.bind(traits) ?? []);
}

function intercept(
  mechanism: HttpAuthenticationMechanism,
  options: unknown,
  path: string,
  reviews: readonly SessionReview[],
  parties: Parties | undefined,
): HttpAuthenticationMechanism {
  const { autoApplySession, rememberMe, loginToContinue, postback } = parseOptions(schema, options, path);
  const interceptors: MechanismInterceptor[] = [];
  if (autoApplySession) interceptors.push(new AutoApplySessionInterceptor(allOf(reviews)));
  if (rememberMe) interceptors.push(new RememberMeInterceptor(rememberMe, autoApplySession, parties));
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
  const traits = checkedTraitsOf(mechanism, path);
  return intercept(mechanism, options, path, reviewsOf(traits), traits[0]?.parties);
}

/** Applies the decorators of a mechanism's class, and of the mechanisms that it wraps. */
export function withDecorators(
  mechanism: HttpAuthenticationMechanism,
  parts: readonly object[],
  path: string,
): HttpAuthenticationMechanism {
  const types = parts.map((part): unknown => part.constructor).filter((type) => typeof type === 'function');
  const all = [...new Set(parts.flatMap(traitsOf))];
  const members = all.filter((traits) => traits.parties !== undefined);
  const options = decoratorOptionsOf(types);
  if (members.every((traits) => traitsOf(mechanism).includes(traits)))
    return intercept(mechanism, options, path, reviewsOf(all), members[0]?.parties);
  const parties = new WrappedParties(mechanism, members);
  const own = traitsOf(mechanism);
  const others = all.filter((traits) => traits.parties === undefined || own.includes(traits));
  return intercept(mechanism, options, path, [parties.review, ...reviewsOf(others)], parties);
}
