import { type Awaitable, recover, andThen } from '../../base/awaitable.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Credential } from '../../identity-stores/credentials/credential.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import { bearerChallenge, parseBearerHeader, scopeChallengeOf } from '../bearer/bearer-header.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { LoginDetails, MechanismCall } from '../contract/mechanism-call.js';
import { TRAITS, type MechanismTraits } from '../contract/mechanism-traits.js';
import { callOf } from '../contract/message-context.js';
import type { MechanismDescription } from '../mechanism-description.js';
import { JwtIssuer } from './jwt-issuer.js';
import { tokenEndpoints, grants, TOKEN_PATH } from './token-endpoints.js';
import { idInAccessToken, idInRefreshToken } from './token-format.js';
import { type TokenAuthenticationOptions, parseTokenOptions } from './token-options.js';
import { TokenPairs } from './token-pairs.js';

const DETAILS: LoginDetails = { scopeChallenge: scopeChallengeOf() };

class TokenAuthenticationMechanism implements HttpAuthenticationMechanism {
  readonly [TRAITS]: MechanismTraits;

  constructor(
    readonly name: string,
    private readonly pairs: TokenPairs,
  ) {
    const isJwt = pairs.jwt !== undefined;
    this[TRAITS] = {
      endpoints: tokenEndpoints(pairs, isJwt),
      mintTokens: (exchange, caller): ReturnType<TokenPairs['mint']> => pairs.mint(exchange, caller),
      endTokens: async ({ application, request }): Promise<void> => {
        const token = parseBearerHeader(request.getHeader('authorization'));
        if (token !== undefined) await pairs.revoke(application, token);
      },
      needsBaseURL: isJwt,
      ownsToken: (token): boolean => (idInAccessToken(token) ?? idInRefreshToken(token)) !== undefined,
    };
  }

  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const call = callOf(context);
    const credential = call.parameters?.credential;
    if (credential) return this.check(credential, context);
    const token = parseBearerHeader(request.getHeader('authorization'));
    if (token === undefined)
      return context.isProtected() ? this.demand(response, context, bearerChallenge({})) : context.doNothing();
    const { application } = call.exchange;
    const id = this.pairs.idOf(application, token);
    if (id === undefined) {
      const refusal = (): string => this.refusal(call, 'the token is not an access token of this application');
      return context.isProtected() ? this.demand(response, context, refusal()) : call.leaveToken(refusal);
    }
    const conclude = (pair: OpenSession | undefined): AuthenticationStatus =>
      pair
        ? call.resumePair(pair, DETAILS)
        : this.demand(response, context, this.refusal(call, 'the access token is unknown, expired or revoked'));
    return recover(
      () => andThen(this.pairs.use(application, id, token), conclude),
      (fault) => call.postponeFault(fault),
    );
  }

  challenge(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    return this.validateRequest(request, response, context);
  }

  /** An application's own credential keeps nothing here, so a mechanism that would start a session comes first. */
  private async check(credential: Credential, context: HttpMessageContext): Promise<AuthenticationStatus> {
    if (!context.isProtected()) return context.doNothing();
    const call = callOf(context);
    const status = context.notifyContainerAboutLogin(
      await call.exchange.application.identityStoreHandler.validate(credential),
    );
    if (status === 'SUCCESS' && grants.has(credential)) call.askForTokens();
    return status;
  }

  private demand(response: HttpResponse, context: HttpMessageContext, challenge: string): AuthenticationStatus {
    response.setHeader('WWW-Authenticate', challenge);
    return context.responseUnauthorized();
  }

  /** Reports it once, however often the mechanism is asked. */
  private refusal({ exchange }: MechanismCall, reason: string): string {
    exchange.note(this, () => exchange.reportFailure(reason));
    return bearerChallenge({ error: 'invalid_token' });
  }
}

/**
 * The application's own access and refresh tokens, over OAuth 2.0: `POST /auth/token` and `POST /auth/token/revoke`. It
 * sets no cookie. A bad token is 401 on a public route too.
 */
export function tokenAuthentication(options: TokenAuthenticationOptions = {}): BuiltInMechanism {
  const describe = (path: string): MechanismDescription => {
    const settings = parseTokenOptions(options, path);
    const flows = { password: { tokenUrl: TOKEN_PATH, refreshUrl: TOKEN_PATH, scopes: {} } };
    return {
      name: settings.name,
      securityScheme: { type: 'oauth2', flows },
      endpoints: tokenEndpoints(new TokenPairs(settings, undefined), settings.jwt !== undefined),
    };
  };
  return defineMechanism(
    options,
    (_host, path) => {
      const settings = parseTokenOptions(options, path);
      const jwt = settings.jwt && new JwtIssuer(settings.jwt, `${path}.jwt`);
      return new TokenAuthenticationMechanism(settings.name, new TokenPairs(settings, jwt));
    },
    describe,
  );
}
