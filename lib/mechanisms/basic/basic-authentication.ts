import * as v from 'valibot';
import { andThen, type Awaitable, recover } from '../../base/awaitable.js';
import { requestOption, type RequestOptionReader } from '../../base/options/dynamic-option.js';
import { type MechanismOptions, mechanismEntries, passedOn } from '../../base/options/mechanism-options.js';
import { nonEmptyText, optionsObject, parseOptions } from '../../base/options/parse-options.js';
import { quotedString } from '../../base/quoted-string.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import { callOf } from '../contract/message-context.js';
import { PasswordCache } from '../contract/password-cache.js';
import type { RequestOption } from '../contract/request-option.js';
import type { RememberMeOptions } from '../interceptors/remember-me/remember-me-options.js';
import { withInterceptors } from '../interceptors/with-interceptors.js';
import type { MechanismDescription } from '../mechanism-description.js';
import { parseBasicHeader } from './basic-header.js';

/** The options of `basicAuthentication`. */
export interface BasicAuthenticationOptions extends MechanismOptions {
  /** Default: `basic`. */
  name?: string;
  /** The realm that the challenge names. Default: empty. */
  realmName?: RequestOption<string>;
  /** Whether a login starts a session, so that later requests need no password check. Default: false. */
  autoApplySession?: boolean;
  /**
   * For how long an accepted password is not checked again. A change of password or groups takes as long to count,
   * unless `SessionRegistry.revokeAll` is called, on any node. A login that may start a session or a remember-me token
   * is always checked. Default: 0, which is off.
   */
  cacheSeconds?: number;
  /** Turns remember-me on. Default: off. */
  rememberMe?: RememberMeOptions;
}

const SECONDS = 'must be a number of seconds, 0 or more';

const schema = optionsObject({
  ...mechanismEntries,
  name: v.optional(nonEmptyText, 'basic'),
  realmName: v.optional(requestOption<string, HttpMessageContext>('realmName', v.string()), ''),
  autoApplySession: v.optional(v.boolean()),
  cacheSeconds: v.optional(v.pipe(v.number(SECONDS), v.finite(SECONDS), v.minValue(0, SECONDS)), 0),
  rememberMe: passedOn<RememberMeOptions>(),
});

class BasicAuthenticationMechanism implements HttpAuthenticationMechanism {
  constructor(
    readonly name: string,
    private readonly realmName: RequestOptionReader<string, HttpMessageContext>,
    private readonly cache: PasswordCache | undefined,
  ) {}

  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const conclude = (result: CredentialValidationResult | undefined): Awaitable<AuthenticationStatus> => {
      if (result?.status === 'VALID') return context.notifyContainerAboutLogin(result);
      return context.isProtected() ? this.challenge(request, response, context) : context.doNothing();
    };
    return recover(
      () => andThen(this.check(request, context), conclude),
      (error) => callOf(context).postponeFault(error),
    );
  }

  challenge(
    _request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    return andThen(this.realmName(context), (realm) => {
      response.setHeader('WWW-Authenticate', `Basic realm=${quotedString(realm)}`);
      return context.responseUnauthorized();
    });
  }

  private check(request: HttpRequest, context: HttpMessageContext): Awaitable<CredentialValidationResult | undefined> {
    const { exchange, parameters } = callOf(context);
    const { identityStoreHandler } = exchange.application;
    if (parameters?.credential) return identityStoreHandler.validate(parameters.credential);
    const header = request.getHeader('authorization');
    if (header === undefined) return undefined;
    const credential = parseBasicHeader(header);
    if (!credential) return undefined;
    // Several BASIC mechanisms, or one that is asked again, share one check of the header.
    const askStores = (): Awaitable<CredentialValidationResult> =>
      exchange.note(`basic ${header}`, () => identityStoreHandler.validate(credential));
    return this.cache ? this.cache.validate(credential, context, askStores) : askStores();
  }
}

/** HTTP BASIC (§2.4.1). Wrong credentials on a public route leave the caller anonymous. */
export function basicAuthentication(options: BasicAuthenticationOptions = {}): BuiltInMechanism {
  const describe = (path: string): MechanismDescription => {
    const { name, autoApplySession } = parseOptions(schema, options, path);
    return { name, securityScheme: { type: 'http', scheme: 'basic' }, usesSession: autoApplySession };
  };
  return defineMechanism(
    options,
    (_host, path) => {
      const { name, realmName, cacheSeconds, autoApplySession, rememberMe } = parseOptions(schema, options, path);
      const cache = cacheSeconds > 0 ? new PasswordCache(cacheSeconds * 1000) : undefined;
      return withInterceptors(
        new BasicAuthenticationMechanism(name, realmName, cache),
        {
          autoApplySession,
          rememberMe,
        },
        path,
      );
    },
    describe,
  );
}
