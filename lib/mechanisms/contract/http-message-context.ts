import type { Groups } from '../../base/groups.js';
import type { AuthenticationParameters } from '../../context/authentication-parameters.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';

/** What a mechanism knows about one call, and how it reports back. */
export interface HttpMessageContext {
  /** Whether the resource needs a caller. Also true within `SecurityContext.authenticate`. */
  isProtected(): boolean;
  /** Whether this call comes from `SecurityContext.authenticate`. */
  isAuthenticationRequest(): boolean;
  /** Whether `setRegisterSession` has been called. */
  isRegisterSession(): boolean;
  /** Asks for the login to be kept in the session, where `@AutoApplySession` finds it on later requests. */
  setRegisterSession(callerName: string, groups?: Groups<string | number>): void;
  /** Forgets the request's caller. */
  cleanClientSubject(): void;
  /** What was given to `SecurityContext.authenticate`, or the defaults. */
  getAuthParameters(): AuthenticationParameters;
  /** The request, or what `setRequest` put in its place. */
  getRequest(): HttpRequest;
  /** Replaces the request that mechanisms are given from here on. Handlers keep the platform's own. */
  setRequest(request: HttpRequest): void;
  /** `setRequest`, for chaining. */
  withRequest(request: HttpRequest): HttpMessageContext;
  /** The response, or what `setResponse` put in its place. */
  getResponse(): HttpResponse;
  /** Replaces the response that mechanisms are given from here on. Handlers keep the platform's own. */
  setResponse(response: HttpResponse): void;
  /** Answers 302. Returns SEND_CONTINUE. */
  redirect(location: string): AuthenticationStatus;
  /** Answers with what a GET of this local path gives, while the browser keeps its URL. Returns SEND_CONTINUE. */
  forward(path: string): AuthenticationStatus;
  /** Answers 401, and adds no challenge. Returns SEND_FAILURE. */
  responseUnauthorized(): AuthenticationStatus;
  /** Answers 404. Returns SEND_FAILURE. */
  responseNotFound(): AuthenticationStatus;
  /**
   * Names the caller, who counts once the mechanism has returned SUCCESS. Returns SUCCESS, or SEND_FAILURE for a
   * result that is not VALID.
   */
  notifyContainerAboutLogin(
    caller: string | Principal | CredentialValidationResult | undefined,
    groups?: Groups<string | number>,
  ): AuthenticationStatus;
  /** Forgets whom this call has named. Returns NOT_DONE. */
  doNothing(): AuthenticationStatus;
  /** Whom this call has named. */
  getCallerPrincipal(): Principal | undefined;
  /** The groups of whom this call has named. */
  getGroups(): readonly string[];
}
