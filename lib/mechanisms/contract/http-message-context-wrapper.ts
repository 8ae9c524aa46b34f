import type { Groups } from '../../base/groups.js';
import type { AuthenticationParameters } from '../../context/authentication-parameters.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { HttpMessageContext } from './http-message-context.js';

/** Passes every call on to another context. Extend it to change some. */
export class HttpMessageContextWrapper implements HttpMessageContext {
  readonly #wrapped: HttpMessageContext;

  constructor(wrapped: HttpMessageContext) {
    this.#wrapped = wrapped;
  }

  /** The context that calls are passed to. */
  getWrapped(): HttpMessageContext {
    return this.#wrapped;
  }

  isProtected(): boolean {
    return this.getWrapped().isProtected();
  }

  isAuthenticationRequest(): boolean {
    return this.getWrapped().isAuthenticationRequest();
  }

  isRegisterSession(): boolean {
    return this.getWrapped().isRegisterSession();
  }

  setRegisterSession(callerName: string, groups?: Groups<string | number>): void {
    this.getWrapped().setRegisterSession(callerName, groups);
  }

  cleanClientSubject(): void {
    this.getWrapped().cleanClientSubject();
  }

  getAuthParameters(): AuthenticationParameters {
    return this.getWrapped().getAuthParameters();
  }

  getRequest(): HttpRequest {
    return this.getWrapped().getRequest();
  }

  setRequest(request: HttpRequest): void {
    this.getWrapped().setRequest(request);
  }

  withRequest(request: HttpRequest): HttpMessageContext {
    this.getWrapped().withRequest(request);
    return this;
  }

  getResponse(): HttpResponse {
    return this.getWrapped().getResponse();
  }

  setResponse(response: HttpResponse): void {
    this.getWrapped().setResponse(response);
  }

  redirect(location: string): AuthenticationStatus {
    return this.getWrapped().redirect(location);
  }

  forward(path: string): AuthenticationStatus {
    return this.getWrapped().forward(path);
  }

  responseUnauthorized(): AuthenticationStatus {
    return this.getWrapped().responseUnauthorized();
  }

  responseNotFound(): AuthenticationStatus {
    return this.getWrapped().responseNotFound();
  }

  notifyContainerAboutLogin(
    caller: string | Principal | CredentialValidationResult | undefined,
    groups?: Groups<string | number>,
  ): AuthenticationStatus {
    return this.getWrapped().notifyContainerAboutLogin(caller, groups);
  }

  doNothing(): AuthenticationStatus {
    return this.getWrapped().doNothing();
  }

  getCallerPrincipal(): Principal | undefined {
    return this.getWrapped().getCallerPrincipal();
  }

  getGroups(): readonly string[] {
    return this.getWrapped().getGroups();
  }
}
