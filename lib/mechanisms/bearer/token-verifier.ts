import { decodeJwt, decodeProtectedHeader } from 'jose';
import type { JsonObject } from '../../base/json.js';
import type { SecurityLog } from '../../base/security-log.js';
import {
  type DecodedToken,
  type KeyEdition,
  type Provider,
  type ProviderMetadata,
  TokenRefusal,
} from '../provider/provider.js';
import { Providers } from '../provider/providers.js';
import { tokenIssuer } from '../provider/token-issuer.js';
import { type AcceptedToken, checkSyntax, checkAudience, scopesOf } from './accepted-token.js';
import { type BearerSettings, type IntrospectionSettings, providerSettingsOf } from './bearer-options.js';
import { ForeignToken } from './foreign-token.js';
import { introspect } from './introspection.js';
import { requireAccessToken } from './token-kind.js';
import { INTROSPECTED_SUBJECTS, JWT_SUBJECTS, type SubjectClaims, subjectOf } from './token-subject.js';

function unverifiedJwt(token: string): DecodedToken | undefined {
  try {
    return { claims: decodeJwt(token), header: { ...decodeProtectedHeader(token) } };
  } catch {
    return undefined;
  }
}

function hostOf(url: unknown): string | undefined {
  return typeof url === 'string' && URL.canParse(url) ? new URL(url).host : undefined;
}

/** Judges the tokens of one issuer and audience. */
export class TokenVerifier {
  readonly provider: Provider;
  private discoveryFault: Error | undefined;

  constructor(
    private readonly settings: BearerSettings,
    log: SecurityLog,
  ) {
    this.provider = new Providers(log).get(providerSettingsOf(settings));
  }

  /** Its result depends on the token, the time and the provider, never on the request. @throws TokenRefusal */
  async verify(token: string): Promise<AcceptedToken> {
    const { maxTokenLength, introspection, algorithms } = this.settings;
    checkSyntax(token, maxTokenLength);
    const jwt = unverifiedJwt(token);
    if (jwt) {
      // Unverified claims serve only to refuse: another issuer's token causes no fetch of keys, and is sent nowhere.
      this.issuerOf(jwt.claims, this.provider.knownMetadata ?? (await this.discoverFor(jwt.claims)));
      requireAccessToken(jwt.claims, jwt.header.typ);
    }
    if (introspection && (introspection.always || !jwt)) return this.verifyAtProvider(token, introspection);
    if (!jwt)
      throw new ForeignToken(
        "it is not a signed JWT, and introspection is off. If the provider's tokens are opaque, set introspection",
      );
    const { claims, issuer, keys } = await this.provider.verify(token, { algorithms, isAccessToken: true }, jwt);
    return this.accept(claims, issuer, JWT_SUBJECTS, keys);
  }

  private async verifyAtProvider(token: string, introspection: IntrospectionSettings): Promise<AcceptedToken> {
    const claims = await introspect(this.provider, introspection, token);
    const metadata = await this.provider.metadata();
    requireAccessToken(claims);
    return this.accept(claims, this.issuerOf({ iss: metadata.issuer, ...claims }, metadata), INTROSPECTED_SUBJECTS);
  }

  /** Once discovery has failed, a token from another host does not wait for the next attempt. */
  private async discoverFor({ iss }: JsonObject): Promise<ProviderMetadata> {
    const { provider, settings, discoveryFault } = this;
    const attempt = provider.metadata();
    attempt.catch((fault: Error) => (this.discoveryFault = fault));
    const isNear = [settings.issuer, ...settings.issuerAliases].some((spelling) => hostOf(spelling) === hostOf(iss));
    if (discoveryFault !== undefined && !isNear) throw discoveryFault;
    return attempt;
  }

  private issuerOf(claims: JsonObject, { issuer, access_token_issuer: accessIssuer }: ProviderMetadata): string {
    const { issuerAliases, tenants } = this.settings;
    const aliases = typeof accessIssuer === 'string' ? [...issuerAliases, accessIssuer] : issuerAliases;
    try {
      return tokenIssuer(claims, issuer, aliases, tenants);
    } catch (error) {
      throw error instanceof TokenRefusal ? new ForeignToken(error.message) : error;
    }
  }

  private accept(claims: JsonObject, issuer: string, subjectClaims: SubjectClaims, keys?: KeyEdition): AcceptedToken {
    const { audience, audienceClaim, claimsDefinition } = this.settings;
    checkAudience(claims, audienceClaim, audience);
    const { subject, isClient } = subjectOf(claims, subjectClaims, claimsDefinition.callerNameClaim.constant);
    return { issuer, subject, isClient, scopes: scopesOf(claims), claims, keys };
  }
}
