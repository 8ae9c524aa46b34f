import { calculatePKCECodeChallenge } from 'openid-client';
import { type Awaitable, andThen } from '../../async/awaitable.js';
import type { AuthenticationStatus } from '../../authentication/authentication-status.js';
import {
  captureRequest,
  continuationOf,
  type SavedRequest,
  savedRequestOf,
} from '../../authentication/dialog/saved-request.js';
import type { HttpMessageContext } from '../../authentication/http-message-context.js';
import type { Recognition } from '../../authentication/mechanism-traits.js';
import { MessageContext } from '../../authentication/message-context.js';
import { isSafeMethod } from '../../http/request-kind.js';
import { quote } from '../../logging/security-log.js';
import { randomId } from '../../sessions/record-keys.js';
import { acceptTokens } from './accept-tokens.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClient } from './provider-client.js';
import type { ProviderClients } from './provider-clients.js';
import { demand } from './token-checks.js';
import { type Transaction, Transactions } from './transactions.js';

const MAX_ORIGINAL_URL_LENGTH = 8192;

function callbackPathOf(redirectURI: string): string | undefined {
  const url = redirectURI.replace(/^\$\{baseU(RL|rl)\}/, '');
  return URL.canParse(url, 'http://localhost') ? new URL(url, 'http://localhost').pathname : undefined;
}

/** An absolute URL for the provider, from one that may hold `${baseURL}` or be a path. */
export function absoluteUrl({ exchange }: MessageContext, url: string): string {
  const { publicUrl } = exchange.application;
  return url.startsWith('/')
    ? publicUrl.origin(exchange.request) + publicUrl.external(url)
    : publicUrl.substitute(url, exchange.request);
}

/** The way to the provider and back (§2.4.4.2). */
export class LoginDialog {
  private readonly transactions: Transactions;
  readonly constantPath: string | undefined;

  constructor(
    private readonly settings: OpenIdSettings,
    private readonly clients: ProviderClients,
  ) {
    this.transactions = new Transactions(settings.name, settings.cookieSecureOnly);
    this.constantPath = settings.redirectURI.constant && callbackPathOf(settings.redirectURI.constant);
  }

  /** The name under which this request may be its endpoint. Inside a wrapper, that is the wrapper's. */
  nameIn({ exchange, mechanism }: MessageContext): string {
    return exchange.endpointOf?.includes(mechanism) ? mechanism : this.settings.name;
  }

  /** A callback is the redirect URI's path with a state and a code or an error. Any other request is an ordinary one. */
  recognize(call: MessageContext): Awaitable<Recognition | undefined> {
    const { request, application } = call.exchange;
    const isPost = request.method === 'POST';
    if (!isPost && (request.method !== 'GET' || !request.url.includes('state='))) return undefined;
    return andThen(this.settings.redirectURI(call), (redirectURI) => {
      const path = this.constantPath ?? callbackPathOf(redirectURI);
      if (path === undefined || !application.publicUrl.isPathOf(path, request)) return undefined;
      if (isPost)
        return andThen(this.settings.responseMode(call), (mode) =>
          mode === 'form_post' ? { open: true, endpoint: true, crossSite: true } : undefined,
        );
      const { query } = request;
      return 'state' in query && ('code' in query || 'error' in query) ? { open: true, endpoint: true } : undefined;
    });
  }

  /** @param returns Whether there may be a request to come back to. */
  async start(context: HttpMessageContext, returns: boolean): Promise<AuthenticationStatus> {
    const { settings } = this;
    const call = MessageContext.of(context);
    const { exchange } = call;
    const client = await this.clients.for(context);
    const [state, verifier] = [randomId(), randomId()];
    const nonce = (await settings.useNonce(context)) ? randomId() : undefined;
    const redirectURI = absoluteUrl(call, await settings.redirectURI(context));
    const scope = [...new Set(['openid', ...(await settings.scope(context))])].join(' ');
    const responseMode = await settings.responseMode(context);
    const optional = {
      nonce,
      response_mode: responseMode,
      display: await settings.display(context),
      prompt: (await settings.prompt(context)).join(' '),
    };
    const location = await client.authorizationUrl({
      ...Object.fromEntries(Object.entries(optional).filter((entry): entry is [string, string] => Boolean(entry[1]))),
      ...(await settings.extraParameters(context)),
      response_type: await settings.responseType(context),
      scope,
      state,
      redirect_uri: redirectURI,
      code_challenge: await calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });

    const session = await exchange.session.load();
    const saved = returns ? await this.requestToReturnTo(call) : undefined;
    const { publicUrl } = exchange.application;
    const originalRequest =
      publicUrl.origin(exchange.request) +
      publicUrl.external((saved ?? exchange.request).url.slice(0, MAX_ORIGINAL_URL_LENGTH));
    const isFormPost = responseMode === 'form_post';
    const transaction: Transaction = {
      v: 1,
      startedAt: Date.now(),
      client: client.id,
      verifier,
      nonce,
      redirectURI,
      scope,
      originalRequest,
      saved,
      rememberMe: call.parameters?.rememberMe,
      session: isFormPost ? session?.record.key : undefined,
    };
    await this.transactions.begin(exchange, state, transaction, {
      useSession: await settings.useSession(context),
      isFormPost,
    });
    return context.redirect(location);
  }

  /** @throws TokenRefusal */
  async finish(call: MessageContext): Promise<AuthenticationStatus> {
    const { exchange } = call;
    const { request } = exchange;
    const state = request.getParameter('state') ?? '';
    // Several providers may share one callback path.
    if (exchange.endpointOf?.at(-1) !== this.nameIn(call) && !this.transactions.has(exchange, state)) return 'NOT_DONE';
    const transaction = await this.transactions.take(exchange, state);
    demand(transaction !== undefined, "the callback's state is unknown, used, too old or another browser's");
    const [code, error] = [request.getParameter('code'), request.getParameter('error')];
    demand(
      error === undefined,
      `the provider answered ${quote(`${error} ${request.getParameter('error_description') ?? ''}`.trim())}`,
    );
    demand(code !== undefined && code !== '', 'the callback has no code');

    const client = await this.clients.for(call);
    demand(client.id === transaction.client, 'the login began at another provider or client');
    await this.checkIssuerParameter(client, request.getParameter('iss'));
    const { redirectURI, verifier, nonce, scope, originalRequest } = transaction;
    const response = await client.grant('authorization_code', {
      code,
      redirect_uri: redirectURI,
      code_verifier: verifier,
    });
    const { facts, stored, tags } = await acceptTokens(call, this.settings, client, response, {
      nonce,
      scope,
      originalRequest,
    });

    if (transaction.session !== undefined) await exchange.session.resume(transaction.session);
    const caller = (call.login = call.toCaller(facts));
    const returns = await this.settings.redirectToOriginalResource(call);
    const { saved } = transaction;
    const { url, dialog } = continuationOf(returns || saved?.body === undefined ? saved : undefined, caller);
    if (returns || exchange.isUnrouted) call.continueAt = url ?? (await this.settings.defaultPage(call));
    call.sessionStart = { dialog, data: { openid: stored }, tags };
    call.rememberMeChoice = transaction.rememberMe;
    return 'SUCCESS';
  }

  /** A button's login returns to what the login page interrupted, and not to the button. */
  private async requestToReturnTo(call: MessageContext): Promise<SavedRequest | undefined> {
    const { exchange } = call;
    if (call.isAuthenticationRequest()) return savedRequestOf(exchange.session.current);
    return isSafeMethod(exchange.request.method) || (await this.settings.redirectToOriginalResource(call))
      ? captureRequest(exchange)
      : undefined;
  }

  /** RFC 9207: a provider that names itself must be the one that the login began at, before it is sent the code. */
  private async checkIssuerParameter(client: ProviderClient, named: string | undefined): Promise<void> {
    const { issuer, authorization_response_iss_parameter_supported: isPromised } = await client.provider.metadata();
    demand(
      named !== undefined || isPromised !== true,
      'the callback lacks the issuer (iss) that the provider promises',
    );
    const [before = '', after] = issuer.split('{tenantid}');
    const matches = (text: string): boolean =>
      after === undefined ? text === issuer : text.startsWith(before) && text.endsWith(after);
    demand(
      named === undefined || matches(named) || this.settings.issuerAliases.includes(named),
      "the callback's issuer (iss) is another provider",
    );
  }
}
