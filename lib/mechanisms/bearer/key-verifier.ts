import { errors, jwtVerify, type JWTVerifyResult } from 'jose';
import { quote } from '../../base/security-log.js';
import { nameIn } from '../provider/claim-values.js';
import { type KeyEdition, TokenRefusal } from '../provider/provider.js';
import { type AcceptedToken, checkSyntax, checkAudience, scopesOf } from './accepted-token.js';
import type { KeySettings } from './bearer-key-options.js';
import { ForeignToken } from './foreign-token.js';
import { requireAccessToken } from './token-kind.js';
import { subjectOf, JWT_SUBJECTS } from './token-subject.js';

/** The key is a constant of the options. */
const FOR_GOOD: KeyEdition = { isCurrent: () => true };

/** Judges the JWTs that one key has signed. The options alone say which key and algorithms count, never the token. */
export class KeyVerifier {
  constructor(private readonly settings: KeySettings) {}

  /** @throws TokenRefusal */
  async verify(token: string): Promise<AcceptedToken> {
    const { maxTokenLength, issuer, audience, audienceClaim, claimsDefinition, source } = this.settings;
    checkSyntax(token, maxTokenLength);
    const { payload: claims, protectedHeader } = await this.checkSignatureAndTimes(token);
    if (issuer !== undefined && claims.iss !== issuer)
      throw new ForeignToken(`the token's issuer ("iss") is not ${quote(issuer)}`);
    if (audience) checkAudience(claims, audienceClaim, audience);
    requireAccessToken(claims, protectedHeader.typ);
    const { subject, isClient } = subjectOf(claims, JWT_SUBJECTS, claimsDefinition.callerNameClaim.constant);
    // Only `sub` is an id as it stands: a name in its place might equal somebody's id.
    const uniqueId = nameIn(claims, 'sub');
    return { issuer: source, subject, isClient, uniqueId, scopes: scopesOf(claims), claims, keys: FOR_GOOD };
  }

  /** The library's errors are not passed on, since they hold the token's claims. */
  private async checkSignatureAndTimes(token: string): Promise<JWTVerifyResult> {
    const { key, algorithms } = this.settings;
    try {
      return await jwtVerify(token, key, { algorithms, requiredClaims: ['exp'], currentDate: new Date(Date.now()) });
    } catch (error) {
      if (error instanceof errors.JWTExpired) throw new TokenRefusal('the token has expired ("exp")');
      if (error instanceof errors.JWTClaimValidationFailed) {
        throw new TokenRefusal(
          error.reason === 'missing'
            ? 'the token has no expiry ("exp"). Sign it with expiresIn'
            : `the token's ${quote(error.claim)} is not valid now`,
        );
      }
      if (error instanceof errors.JOSEAlgNotAllowed)
        throw new ForeignToken(`its algorithm is not among the option algorithms, ${algorithms.join(', ')}`);
      throw new ForeignToken('it is no JWT that the option key has signed');
    }
  }
}
