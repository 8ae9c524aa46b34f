import { type CryptoKey, decodeJwt, decodeProtectedHeader, errors, jwtVerify } from 'jose';
import { quote, type SecurityLog } from '../../base/security-log.js';
import { discover } from './discovery.js';
import { KeptDocument } from './kept-document.js';
import { KeySet } from './key-set.js';
import { providerFetch, providerOutage } from './provider-fetch.js';
import {
  type DecodedToken,
  type KeyEdition,
  type Provider,
  type ProviderMetadata,
  type ProviderSettings,
  type TokenChecks,
  TokenRefusal,
  type VerifiedToken,
} from './provider.js';
import { SigningKeys } from './signing-keys.js';
import { TENANT_SLOT, tokenIssuer } from './token-issuer.js';

const METADATA_LIFETIME = { freshMs: 3_600_000, keptMs: Infinity };
const SKEW_SECONDS = 60;

function isOptionalText(value: unknown): value is string | undefined {
  return value === undefined || typeof value === 'string';
}

function decode(token: string, decoded: DecodedToken | undefined): Omit<VerifiedToken, 'issuer'> {
  try {
    const { alg, kid, typ } = decoded?.header ?? decodeProtectedHeader(token);
    if (typeof alg === 'string' && isOptionalText(kid) && isOptionalText(typ))
      return { header: { alg, kid, typ }, claims: decoded?.claims ?? decodeJwt(token) };
  } catch {
    // The parser's message could repeat a part of the token.
  }
  throw new TokenRefusal('the token is not a well-formed signed JWT');
}

/** False if another key made the signature. @throws TokenRefusal if this one did, and the token is not valid now. */
async function isSignedBy(token: string, key: CryptoKey | Uint8Array, checks: TokenChecks): Promise<boolean> {
  try {
    await jwtVerify(token, key, {
      algorithms: [...checks.algorithms],
      clockTolerance: SKEW_SECONDS,
      currentDate: new Date(Date.now()),
      requiredClaims: checks.requiresExpiry === false ? [] : ['exp'],
    });
    return true;
  } catch (error) {
    if (error instanceof errors.JWTExpired) throw new TokenRefusal('the token has expired ("exp")');
    // jose throws a TypeError for a key that is too weak.
    if (error instanceof errors.JWSSignatureVerificationFailed || !(error instanceof errors.JOSEError)) return false;
    const isOwnText = error instanceof errors.JWTClaimValidationFailed;
    throw new TokenRefusal(`the token is not valid: ${isOwnText ? error.message : quote(error.message)}`);
  }
}

/** A provider that is reached over HTTP. */
export class RemoteProvider implements Provider {
  private readonly document: KeptDocument<ProviderMetadata>;
  private readonly keys: SigningKeys;

  constructor(
    private readonly settings: ProviderSettings,
    log: SecurityLog,
  ) {
    this.document = new KeptDocument(() => discover(settings), METADATA_LIFETIME, log);
    this.keys = new SigningKeys(() => this.fetchKeys(), log);
  }

  get knownMetadata(): ProviderMetadata | undefined {
    return this.document.known;
  }

  metadata(): Promise<ProviderMetadata> {
    return this.document.get();
  }

  fetch(url: string, init: RequestInit): Promise<Response> {
    return providerFetch(url, init, this.settings);
  }

  async verify(token: string, checks: TokenChecks, decoded?: DecodedToken): Promise<VerifiedToken> {
    const { header, claims } = decode(token, decoded);
    const { alg } = header;
    const isHmac = alg.startsWith('HS');
    if (alg.toLowerCase() === 'none' || !checks.algorithms.includes(alg) || (isHmac && !checks.secret))
      throw new TokenRefusal(
        `the token's signature algorithm ("alg") ${quote(alg)} is not allowed. Check algorithms, or for a login providerMetadata.idTokenSigningAlgorithmsSupported`,
      );

    // Ahead of the signature, so that another issuer's token causes no fetch of keys.
    const { issuer: expected, access_token_issuer: accessIssuer } =
      this.document.freshAt(Date.now()) ?? (await this.metadata());
    const { issuerAliases, tenants } = this.settings;
    const aliases =
      checks.isAccessToken && typeof accessIssuer === 'string' ? [...issuerAliases, accessIssuer] : issuerAliases;
    const issuer = tokenIssuer(claims, expected, aliases, tenants);

    let keys: KeyEdition | undefined;
    if (!isHmac)
      keys = await this.keys.findSigner(header, checks.refetchesKeys ?? true, (key) => isSignedBy(token, key, checks));
    else if (!(await isSignedBy(token, new TextEncoder().encode(checks.secret), checks)))
      throw new TokenRefusal("the token's signature is wrong");
    if (!isHmac && expected.includes(TENANT_SLOT) && !this.keys.known?.servesTenant(header.kid, claims.tid as string))
      throw new TokenRefusal('the token may be signed with a key of another tenant');
    return { header, claims, issuer, keys };
  }

  private async fetchKeys(): Promise<KeySet> {
    const { issuer, jwks_uri: url } = await this.metadata();
    if (url === undefined) throw providerOutage(issuer, 'publishes no jwks_uri. Give jwksURI in the options');
    const { allowInsecureHttp, jwksTimeoutMs, timeoutMs } = this.settings;
    return KeySet.fetch(url, { allowInsecureHttp, timeoutMs: jwksTimeoutMs || timeoutMs });
  }
}
