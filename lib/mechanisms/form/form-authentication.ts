import * as v from 'valibot';
import { type Awaitable, andThen } from '../../base/awaitable.js';
import { type MechanismOptions, mechanismEntries, passedOn } from '../../base/options/mechanism-options.js';
import { nonEmptyText, optionsObject, parseOptions } from '../../base/options/parse-options.js';
import { isLoginAction } from '../../base/urls.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Credential } from '../../identity-stores/credentials/credential.js';
import { UsernamePasswordCredential } from '../../identity-stores/credentials/username-password-credential.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import { callOf } from '../contract/message-context.js';
import type { LoginToContinueOptions } from '../interceptors/login-to-continue/login-to-continue-options.js';
import type { RememberMeOptions } from '../interceptors/remember-me/remember-me-options.js';
import { withInterceptors } from '../interceptors/with-interceptors.js';
import type { MechanismDescription } from '../mechanism-description.js';

/** The options of `formAuthentication` and `customFormAuthentication`. */
export interface FormAuthenticationOptions extends MechanismOptions {
  /** Default: `form` or `customForm`. */
  name?: string;
  /** The pages of the login. Default: `/login`, `/login-error` and `/`. */
  loginToContinue?: LoginToContinueOptions;
  /** Turns remember-me on, for logins that ask for it. Default: off. */
  rememberMe?: RememberMeOptions;
}

const schema = optionsObject({
  ...mechanismEntries,
  name: v.optional(nonEmptyText),
  loginToContinue: passedOn<LoginToContinueOptions>(),
  rememberMe: passedOn<RememberMeOptions>(),
});

/** What was posted wins over the query, also where a mechanism has put a request of its own in place. */
function formField(context: HttpMessageContext, request: HttpRequest, name: string): string | undefined {
  const sent = callOf(context).exchange.request;
  return name in sent.query && sent.mayHavePosted(name) ? sent.getPostedParameter(name) : request.getParameter(name);
}

function asksToBeRemembered(context: HttpMessageContext): boolean {
  return !/^(|0|false|off|no)$/i.test(formField(context, context.getRequest(), 'j_remember_me') ?? '');
}

class FormAuthenticationMechanism implements HttpAuthenticationMechanism {
  constructor(
    readonly name: string,
    private readonly servesAction: boolean,
  ) {}

  validateRequest(
    request: HttpRequest,
    _response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const credential = context.getAuthParameters().credential ?? this.postedCredential(request, context);
    if (!credential) return context.doNothing();
    const { identityStoreHandler } = callOf(context).exchange.application;
    return andThen(identityStoreHandler.validate(credential), (result) => context.notifyContainerAboutLogin(result));
  }

  // A field that is missing or repeated makes a credential that is not valid, which fails like a wrong password.
  private postedCredential(request: HttpRequest, context: HttpMessageContext): Credential | undefined {
    if (!this.servesAction || !isLoginAction(request)) return undefined;
    const name = formField(context, request, 'j_username');
    const password = formField(context, request, 'j_password');
    if (name === undefined || password === undefined) {
      callOf(context).exchange.application.log.warnOnce(
        'login fields',
        'A login was refused because it lacked a name or a password. Give the form one field each named j_username and j_password, and post it urlencoded, as multipart/form-data or as JSON, in at most 1 MiB.',
      );
    }
    return new UsernamePasswordCredential(name as string, password as string);
  }
}

function defineForm(
  defaultName: string,
  postback: 'action' | 'controller',
  options: FormAuthenticationOptions,
): BuiltInMechanism {
  const describe = (path: string): MechanismDescription => {
    const { name = defaultName, loginToContinue = {} } = parseOptions(schema, options, path);
    return { name, loginToContinue, usesSession: true };
  };
  return defineMechanism(
    options,
    (_host, path) => {
      const { name = defaultName, loginToContinue = {}, rememberMe } = parseOptions(schema, options, path);
      return withInterceptors(
        new FormAuthenticationMechanism(name, postback === 'action'),
        {
          autoApplySession: true,
          rememberMe: rememberMe && { ...rememberMe, isRememberMe: rememberMe.isRememberMe ?? asksToBeRemembered },
          loginToContinue,
          postback,
        },
        path,
      );
    },
    describe,
  );
}

/** FORM (§2.4.2): the login page posts `j_username` and `j_password` to `j_security_check`, which needs no controller. */
export function formAuthentication(options: FormAuthenticationOptions = {}): BuiltInMechanism {
  return defineForm('form', 'action', options);
}

/** Custom FORM (§2.4.3): the login page posts to a controller, which calls `SecurityContext.authenticate`. */
export function customFormAuthentication(options: FormAuthenticationOptions = {}): BuiltInMechanism {
  return defineForm('customForm', 'controller', options);
}
