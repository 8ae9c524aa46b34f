import type { Awaitable } from '../../base/awaitable.js';
import type { ComponentHost } from '../../base/options/component.js';
import { OutageError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import { type MechanismTraits, type Recognition, TRAITS } from '../contract/mechanism-traits.js';
import { callOf } from '../contract/message-context.js';
import { withInterceptors } from '../interceptors/with-interceptors.js';
import { warnOfUnreadGroups } from '../provider/groups-hint.js';
import { TokenRefusal } from '../provider/provider.js';
import { Providers } from '../provider/providers.js';
import { backChannelLogout } from './back-channel-logout.js';
import { constantIssuer, partiesOf } from './client-parties.js';
import { checkRegistration } from './client-registration.js';
import { idleOptions } from './idle-options.js';
import { absoluteUrl, LoginDialog } from './login-dialog.js';
import type { OpenIdSettings } from './openid-schema.js';
import { ProviderClients } from './provider-clients.js';
import { SessionLogins } from './session-login.js';
import { importSigningKey } from './signing-key.js';
import { openTokens, storedTokensOf } from './stored-tokens.js';
import { TokenReview } from './token-review.js';

const BACK_CHANNEL: Recognition = { endpoint: true, crossSite: true };

class OpenIdAuthenticationMechanism implements HttpAuthenticationMechanism {
  readonly name: string;
  readonly interactive = true;
  readonly [TRAITS]: MechanismTraits;
  private readonly dialog: LoginDialog;

  constructor(
    private readonly settings: OpenIdSettings,
    private readonly clients: ProviderClients,
    host: ComponentHost,
  ) {
    this.name = settings.name;
    this.dialog = new LoginDialog(settings, clients);
    const logins = new SessionLogins(settings, clients, host);
    const parties = partiesOf(settings, clients);
    const review = new TokenReview(settings, clients, parties);
    this[TRAITS] = {
      recognize: (call) => (this.isBackChannel(call) ? BACK_CHANNEL : this.dialog.recognize(call)),
      openIdLogin: (call) => logins.of(call),
      outsideSource: (settings.tenants === undefined ? constantIssuer(settings) : undefined) ?? '*',
      explainMissingRoles: (exchange, caller, roles): void => {
        const tokens = openTokens(exchange.application.sealer, storedTokensOf(exchange.session.current?.content.data));
        warnOfUnreadGroups({ exchange, caller, roles }, settings.claimsDefinition, [
          tokens?.accessClaims,
          tokens?.identityClaims,
        ]);
      },
      sealsSessions: true,
      sessionReview: (call, session) => review.review(call, session),
      parties,
      endpointPaths: [this.dialog.constantPath, settings.logout.backChannelPath],
      savesRequests: settings.redirectToOriginalResource.constant !== false,
    };
  }

  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const call = callOf(context);
    if (!call.isAuthenticationRequest() && call.exchange.pass.endpointOf?.includes(this.dialog.nameIn(call)))
      return this.serveEndpoint(context);
    const hasCredential = call.parameters !== undefined && 'credential' in call.parameters;
    return context.isProtected() && !hasCredential ? this.challenge(request, response, context) : context.doNothing();
  }

  challenge(
    _request: HttpRequest,
    _response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const { exchange, parameters } = callOf(context);
    return exchange.request.kind === 'other'
      ? context.responseUnauthorized()
      : this.dialog.start(context, !parameters?.newAuthentication);
  }

  async cleanSubject(_request: HttpRequest, _response: HttpResponse, context: HttpMessageContext): Promise<void> {
    const call = callOf(context);
    const { exchange } = call;
    const wasLoggedIn = exchange.caller !== undefined;
    context.cleanClientSubject();
    const target = absoluteUrl(call, await this.settings.logout.redirectURI(context));
    try {
      const endSession =
        wasLoggedIn && (await this.settings.logout.notifyProvider(context))
          ? await this.endSessionUrl(call, target)
          : undefined;
      if (endSession !== undefined || target !== '') context.redirect(endSession ?? target);
      else if (exchange.request.kind !== 'other') await this.dialog.start(context, false);
    } catch (fault) {
      // A provider that is down must not keep anyone logged in here.
      if (!(fault instanceof OutageError)) throw fault;
      exchange.application.log.fault(fault);
      if (target !== '') context.redirect(target);
    }
  }

  private async endSessionUrl(call: MechanismCall, target: string): Promise<string | undefined> {
    const { session, application } = call.exchange;
    const client = await this.clients.for(call);
    const stored = storedTokensOf(session.current?.content.data);
    const hint = stored?.client === client.id ? openTokens(application.sealer, stored)?.identityToken : undefined;
    const url = await client.endSessionUrl({
      ...(hint && { id_token_hint: hint }),
      ...(target && { [this.settings.logout.redirectParameter]: target }),
    });
    if (url === undefined) {
      application.log.warnOnce(
        `no end session ${this.name}`,
        `The mechanism ${quote(this.name)} has logout.notifyProvider, but the provider publishes no end_session_endpoint, so its own session goes on. Set providerMetadata.endSessionEndpoint, if it has one.`,
      );
    }
    return url;
  }

  private isBackChannel({ exchange: { request } }: MechanismCall): boolean {
    return request.method === 'POST' && request.path === this.settings.logout.backChannelPath;
  }

  private async serveEndpoint(context: HttpMessageContext): Promise<AuthenticationStatus> {
    const call = callOf(context);
    if (this.isBackChannel(call))
      return backChannelLogout(call, await this.clients.for(context), this.settings.logout.requireTypedToken);
    try {
      return await this.dialog.finish(call);
    } catch (error) {
      if (!(error instanceof TokenRefusal)) throw error;
      call.exchange.application.log.warn(`A login through ${this.name} was refused: ${error.message}`);
      call.exchange.reportFailure(error.message);
      return context.responseUnauthorized();
    }
  }
}

export async function createOpenIdMechanism(
  settings: OpenIdSettings,
  host: ComponentHost,
  path: string,
): Promise<HttpAuthenticationMechanism> {
  checkRegistration(settings, path);
  for (const warning of idleOptions(settings, path)) host.log.warn(warning);
  const clients = new ProviderClients(settings, new Providers(host.log), await importSigningKey(settings, path));
  const mechanism = new OpenIdAuthenticationMechanism(settings, clients, host);
  return withInterceptors(mechanism, { autoApplySession: true, rememberMe: settings.rememberMe }, path);
}
