import { type Awaitable, andThen } from '../../base/awaitable.js';
import { parseOptions } from '../../base/options/parse-options.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import { TRAITS, type MechanismTraits } from '../contract/mechanism-traits.js';
import { callOf } from '../contract/message-context.js';
import { withInterceptors } from '../interceptors/with-interceptors.js';
import { jsonEndpoints } from './json-endpoints.js';
import { type JsonSettings, type JsonAuthenticationOptions, jsonSchema } from './json-options.js';

const NAME = 'json';

class JsonAuthenticationMechanism implements HttpAuthenticationMechanism {
  readonly name = NAME;
  readonly [TRAITS]: MechanismTraits;

  constructor(settings: JsonSettings) {
    this[TRAITS] = { endpoints: jsonEndpoints(settings), takesCredentials: true };
  }

  validateRequest(
    _request: HttpRequest,
    _response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const { credential } = context.getAuthParameters();
    const { exchange } = callOf(context);
    if (!credential) {
      if (context.isProtected()) exchange.warnOfMissingSession();
      return context.doNothing();
    }
    const { identityStoreHandler } = exchange.application;
    return andThen(identityStoreHandler.validate(credential), (result) => context.notifyContainerAboutLogin(result));
  }
}

/**
 * A login for single-page applications, which keeps a session and never redirects a script. It serves `POST /auth/login`,
 * and `GET /auth/me` and `POST /auth/logout` for a caller of any mechanism. Its name is `json`.
 */
export function jsonAuthentication(options: JsonAuthenticationOptions = {}): BuiltInMechanism {
  return defineMechanism(
    options,
    (_host, path) => {
      const settings = parseOptions(jsonSchema, options, path);
      const { rememberMe } = settings;
      return withInterceptors(
        new JsonAuthenticationMechanism(settings),
        {
          autoApplySession: true,
          rememberMe: rememberMe && { ...rememberMe, isRememberMe: rememberMe.isRememberMe ?? false },
        },
        path,
      );
    },
    (path) => ({ name: NAME, usesSession: true, endpoints: jsonEndpoints(parseOptions(jsonSchema, options, path)) }),
  );
}
