import { calculatePKCECodeChallenge } from 'openid-client';
import { andThen, type Awaitable } from '../../base/awaitable.js';
import { randomId } from '../../base/ids.js';
import { quote } from '../../base/security-log.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import type { Recognition } from '../contract/mechanism-traits.js';
import { callOf } from '../contract/message-context.js';
import { returnTo, requestToReturnTo } from '../dialog/return-to.js';
import { asksForNewTry } from '../provider/new-try.js';
import { TokenRefusal } from '../provider/provider.js';
import { acceptTokens } from './accept-tokens.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClient } from './provider-client.js';
import type { ProviderClients } from './provider-clients.js';
import { demand } from './token-checks.js';
import { type Transaction, Transactions } from './transactions.js';

const MAX_ORIGINAL_URL_LENGTH = 8192;
const NO_COOKIES =
  'A browser came back from the OpenID provider with no cookie. If every login fails so, browsers open the ' +
  'application under another host than that of redirectURI, or drop its cookies. Set baseURL to what the address bar shows.';

/** What a login asks of the provider and returns to. A new try repeats it, whatever the options would say by then. */
interface Plan extends Pick<
  Transaction,
  'redirectURI' | 'scope' | 'originalRequest' | 'saved' | 'rememberMe' | 'session'
> {
  readonly parameters: Record<string, string>;
  readonly useNonce: boolean;
  readonly useSession: boolean;
}

function callbackPathOf(redirectURI: string): string | undefined {
  const url = redirectURI.replace(/^\$\{baseU(RL|rl)\}/, '');
  return URL.canParse(url, 'http://localhost') ? new URL(url, 'http://localhost').pathname : undefined;
}

/** An absolute URL for the provider, from one that may hold `${baseURL}` or be a path. */
export function absoluteUrl({ exchange }: MechanismCall, url: string): string {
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
  nameIn({ exchange, mechanism }: MechanismCall): string {
    return exchange.pass.endpointOf?.includes(mechanism) ? mechanism : this.settings.name;
  }

  /** A callback is the redirect URI's path with a state and a code or an error. Any other request is an ordinary one. */
  recognize(call: MechanismCall): Awaitable<Recognition | undefined> {
    const { request, application } = call.exchange;
    const isPost = request.method === 'POST';
    if (!isPost && (request.method !== 'GET' || !request.url.includes('state='))) return undefined;
    return andThen(this.settings.redirectURI(call), (redirectURI) => {
      const path = this.constantPath ?? callbackPathOf(redirectURI);
      if (path === undefined) return undefined;
      const { publicUrl } = application;
      // The browser asks for it under the path of `baseURL`, which a proxy may pass on.
      const isUnderBase = !URL.canParse(redirectURI) && publicUrl.external(path) === request.path;
      if (!isUnderBase && !publicUrl.isPathOf(path, request)) return undefined;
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
    const client = await this.clients.for(context);
    return this.leave(context, client, await this.plan(context, returns), true);
  }

  /** @throws TokenRefusal */
  async finish(call: MechanismCall): Promise<AuthenticationStatus> {
    const { exchange } = call;
    const { request } = exchange;
    const state = request.getPostedParameter('state') ?? '';
    // Several providers may share one callback path.
    if (exchange.pass.endpointOf?.at(-1) !== this.nameIn(call) && !this.transactions.has(exchange, state))
      return 'NOT_DONE';
    const transaction = await this.transactions.take(exchange, state);
    if (!transaction) return this.answerUnknown(call, state);
    const [code, error] = [request.getPostedParameter('code', 'state'), request.getPostedParameter('error', 'state')];
    const retry = asksForNewTry(request) ? transaction.retry : undefined;
    demand(
      error === undefined || retry !== undefined,
      `the provider answered ${quote(`${error} ${request.getPostedParameter('error_description', 'state') ?? ''}`.trim())}`,
    );

    const client = await this.clients.for(call);
    demand(client.id === transaction.client, 'the login began at another provider or client');
    await this.checkIssuerParameter(client, request.getPostedParameter('iss', 'state'));
    if (retry)
      return this.leave(call, client, { ...transaction, ...retry, useNonce: transaction.nonce !== undefined }, false);
    demand(code !== undefined && code !== '', 'the callback has no code');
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
    const caller = call.toCaller(facts);
    // First, since the options below may ask the context who has logged in.
    call.logIn(caller);
    const returns = await this.settings.redirectToOriginalResource(call);
    const { saved } = transaction;
    const { url, dialog } = await returnTo(call, returns || saved?.body === undefined ? saved : undefined, caller);
    return call.logIn(caller, {
      session: { dialog, data: { openid: stored }, tags },
      continueAt: returns || exchange.pass.isUnrouted ? (url ?? (await this.settings.defaultPage(call))) : undefined,
      rememberMe: transaction.rememberMe,
    });
  }

  private async plan(context: HttpMessageContext, returns: boolean): Promise<Plan> {
    const { settings } = this;
    const call = callOf(context);
    const { request, application, session } = call.exchange;
    const optional = {
      response_mode: await settings.responseMode(context),
      display: await settings.display(context),
      prompt: (await settings.prompt(context)).join(' '),
    };
    const parameters = {
      ...Object.fromEntries(Object.entries(optional).filter(([, value]) => value !== '')),
      ...(await settings.extraParameters(context)),
      response_type: await settings.responseType(context),
    };
    const key = (await session.load())?.record.key;
    const saved = returns ? await requestToReturnTo(call, () => settings.redirectToOriginalResource(call)) : undefined;
    const url = (saved ?? request).url.slice(0, MAX_ORIGINAL_URL_LENGTH);
    return {
      parameters,
      useNonce: await settings.useNonce(context),
      useSession: await settings.useSession(context),
      redirectURI: absoluteUrl(call, await settings.redirectURI(context)),
      scope: [...new Set(['openid', ...(await settings.scope(context))])].join(' '),
      originalRequest: application.publicUrl.origin(request) + application.publicUrl.asRequested(url, request),
      saved,
      rememberMe: call.parameters?.rememberMe,
      session: optional.response_mode === 'form_post' ? key : undefined,
    };
  }

  private async leave(
    context: HttpMessageContext,
    client: ProviderClient,
    { parameters, useNonce, useSession, ...kept }: Plan,
    mayRetry: boolean,
  ): Promise<AuthenticationStatus> {
    const [state, verifier] = [randomId(), randomId()];
    const nonce = useNonce ? randomId() : undefined;
    const location = await client.authorizationUrl({
      ...(nonce && { nonce }),
      ...parameters,
      scope: kept.scope,
      state,
      redirect_uri: kept.redirectURI,
      code_challenge: await calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    const retry = mayRetry ? { parameters, useSession } : undefined;
    await this.transactions.begin(
      callOf(context).exchange,
      state,
      { ...kept, v: 1, startedAt: Date.now(), client: client.id, verifier, nonce, retry },
      { useSession, isFormPost: parameters.response_mode === 'form_post' },
    );
    return context.redirect(location);
  }

  /** Nothing that such a callback brings is believed. @throws TokenRefusal */
  private async answerUnknown(call: MechanismCall, state: string): Promise<AuthenticationStatus> {
    const { exchange } = call;
    const { publicUrl, log } = exchange.application;
    // The back button, or a tab that was left at the provider while another logged in.
    if ((await exchange.session.load())?.caller)
      return call.redirect(publicUrl.external(await this.settings.defaultPage(call)));
    if (asksForNewTry(exchange.request) && this.transactions.isStale(exchange, state)) {
      const originalRequest = absoluteUrl(call, await this.settings.defaultPage(call));
      const plan = { ...(await this.plan(call, false)), originalRequest, rememberMe: false };
      return this.leave(call, await this.clients.for(call), plan, false);
    }
    if (exchange.request.getHeader('cookie') === undefined) log.warnOnce('callback without cookies', NO_COOKIES);
    throw new TokenRefusal("the callback's state is unknown, used, too old or another browser's");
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
