import { type Awaitable, andThen } from '../../../base/awaitable.js';
import type { AuthenticationStatus } from '../../../context/authentication-status.js';
import { isSafeMethod, requestKind } from '../../../http/request-kind.js';
import { pathOf } from '../../../http/request-target.js';
import type { HttpMessageContext } from '../../contract/http-message-context.js';
import type { MechanismTraits } from '../../contract/mechanism-traits.js';
import { type Login, MessageContext } from '../../contract/message-context.js';
import { refuseForgery } from '../../contract/refuse-forgery.js';
import { captureRequest, continuationOf, loadSavedRequest, saveRequest } from '../../dialog/saved-request.js';
import { MechanismInterceptor, type Operation, type Proceed } from '../chain/mechanism-interceptor.js';
import { localUrlOf, LoginPages } from './login-pages.js';
import type { LoginToContinueSettings } from './login-to-continue-options.js';
import { claimParkedLogin } from './parked-login.js';

/** Where a mechanism's login form posts: to `j_security_check`, to a controller, or to either or any other path. */
export type Postback = 'action' | 'controller' | 'anywhere';

function redirect(context: HttpMessageContext, page: string): AuthenticationStatus {
  const { application, request } = MessageContext.of(context).exchange;
  return context.redirect(application.publicUrl.external(application.publicUrl.substitute(page, request)));
}

/** Whether a person's browser is waiting for a page, rather than a script for the handler's answer. */
function expectsPage({ exchange: { request } }: MessageContext): boolean {
  const kind = requestKind(request);
  return kind === 'navigation' || (kind === 'unspecified' && !/json/i.test(request.getHeader('content-type') ?? ''));
}

/** Backs `@LoginToContinue` (§2.4.5): shows the login page, and returns to the request that it interrupted. */
export class LoginToContinueInterceptor extends MechanismInterceptor {
  readonly priority: number = 220;
  /** @internal */
  readonly traits: MechanismTraits;
  private readonly pages: LoginPages;

  /** @internal */
  constructor(
    private readonly settings: LoginToContinueSettings,
    private readonly keepsSession: boolean,
    postback: Postback,
  ) {
    super();
    this.pages = new LoginPages(settings, postback !== 'controller');
    const recognize = this.pages.recognize.bind(this.pages);
    this.traits = {
      recognize,
      pages: settings,
      endpointPaths: this.pages.endpointPaths,
      usesSession: true,
      savesRequests: true,
      takesAnyPost: postback === 'anywhere',
    };
  }

  /** @internal */
  protected around(
    operation: Operation,
    context: HttpMessageContext,
    proceed: Proceed,
  ): Awaitable<AuthenticationStatus> {
    if (operation === 'cleanSubject') return proceed();
    const call = MessageContext.of(context);
    if (call.exchange.connection) return proceed();
    if (operation === 'challenge') return this.askForLogin(context, true);
    if (call.isFreshLogin) refuseForgery(call.exchange);
    if (call.parameters?.newAuthentication) return this.startAnew(context, proceed);
    if (this.keepsSession || call.isFreshLogin) return this.validate(context, proceed);
    return claimParkedLogin(call).then(
      (claimed) => (claimed ? 'SUCCESS' : this.validate(context, proceed)),
      (fault: unknown) => MessageContext.of(context).postponeFault(fault),
    );
  }

  private async startAnew(context: HttpMessageContext, proceed: Proceed): Promise<AuthenticationStatus> {
    const call = MessageContext.of(context);
    if (await loadSavedRequest(call.exchange)) await saveRequest(call.exchange, undefined);
    const status = await proceed();
    return status === 'NOT_DONE' && call.needsCaller && !call.parameters?.credential
      ? this.askForLogin(context, false)
      : status;
  }

  private validate(context: HttpMessageContext, proceed: Proceed): Awaitable<AuthenticationStatus> {
    const call = MessageContext.of(context);
    const postback = (): Awaitable<AuthenticationStatus> =>
      andThen(proceed(), (status) => this.conclude(context, status));
    if (!call.needsCaller || call.isAuthenticationRequest()) return postback();
    // Until the login page has been shown, nothing that comes to a protected resource is a postback.
    return andThen(loadSavedRequest(call.exchange), (saved) => (saved ? postback() : this.askForLogin(context, true)));
  }

  private conclude(context: HttpMessageContext, status: AuthenticationStatus): Awaitable<AuthenticationStatus> {
    const call = MessageContext.of(context);
    if (status === 'SUCCESS' && call.login) return this.continueAfter(call, call.login).then(() => status);
    if (status === 'SEND_FAILURE') return this.showError(context);
    return status === 'NOT_DONE' && call.needsCaller && !call.isFreshLogin ? this.askForLogin(context, true) : status;
  }

  private async askForLogin(context: HttpMessageContext, returnsHere: boolean): Promise<AuthenticationStatus> {
    const call = MessageContext.of(context);
    const { exchange } = call;
    if (requestKind(exchange.request) === 'other' || (await this.pages.isAt('loginPage', call)))
      return context.responseUnauthorized();
    if (returnsHere) await saveRequest(exchange, await captureRequest(exchange));
    const page = await this.settings.loginPage(context);
    const local = localUrlOf(page);
    if (local === undefined || !(await this.settings.useForwardToLogin(context))) return redirect(context, page);
    exchange.recognize({ openPath: pathOf(local) });
    return context.forward(local);
  }

  private async showError(context: HttpMessageContext): Promise<AuthenticationStatus> {
    const call = MessageContext.of(context);
    const { exchange } = call;
    const page = await this.settings.errorPage(context);
    const isSafe = isSafeMethod(exchange.request.method);
    if (page === '' || (isSafe && (await this.pages.isAt('errorPage', call)))) return 'SEND_FAILURE';
    const isPostback =
      call.isFreshLogin ||
      call.isAuthenticationRequest() ||
      (expectsPage(call) && (!isSafe || (await loadSavedRequest(exchange))));
    if (!isPostback) return 'SEND_FAILURE';
    exchange.response.discard();
    return redirect(context, page);
  }

  private async continueAfter(call: MessageContext, login: Login): Promise<void> {
    const { exchange } = call;
    const { request } = exchange;
    const caller = call.toCaller(login);
    refuseForgery(exchange);
    const saved = await loadSavedRequest(exchange);
    const isThere = saved?.method === request.method && saved.url === request.url;
    const staysHere = isThere || (!exchange.pass.endpointOf && requestKind(request) === 'other');
    const { url: savedUrl, dialog } = await continuationOf(exchange, staysHere ? undefined : saved, caller);
    const url =
      savedUrl ?? (!staysHere && (await this.isLoginPost(call)) ? await this.settings.defaultPage(call) : undefined);

    if (url !== undefined) call.continueAt = savedUrl ?? exchange.application.publicUrl.substitute(url, request);
    if (this.keepsSession) call.sessionStart = { ...call.sessionStart, dialog };
    else if (url !== undefined) call.parking = { login, url: localUrlOf(url) ?? url, dialog };
    else if (saved) await saveRequest(exchange, undefined);
  }

  /** A post that only logs in has nothing to show. One that confirms a password, or is the handler's own, has. */
  private async isLoginPost(call: MessageContext): Promise<boolean> {
    const { exchange } = call;
    if (exchange.pass.endpointOf) return true;
    if (isSafeMethod(exchange.request.method) || !expectsPage(call)) return false;
    return (
      exchange.pass.isUnrouted ||
      (call.isAuthenticationRequest() && !exchange.caller) ||
      this.pages.isAt('loginPage', call)
    );
  }
}
