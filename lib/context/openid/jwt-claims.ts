import { Claims } from './claims.js';

const SKEW_MS = 60_000;

/** The claims of a JWT (RFC 7519 §4.1). */
export class JwtClaims extends Claims {
  /** The claims of an opaque token. */
  static readonly NONE: JwtClaims = new JwtClaims({});

  /** The `iss` claim. */
  getIssuer(): string | undefined {
    return this.getStringClaim('iss');
  }

  /** The `sub` claim. */
  getSubject(): string | undefined {
    return this.getStringClaim('sub');
  }

  /** The `aud` claim. */
  getAudience(): string[] {
    return this.getArrayStringClaim('aud');
  }

  /** The `exp` claim. */
  getExpirationTime(): Date | undefined {
    return this.getNumericDateClaim('exp');
  }

  /** The `nbf` claim. */
  getNotBeforeTime(): Date | undefined {
    return this.getNumericDateClaim('nbf');
  }

  /** The `iat` claim. */
  getIssuedAt(): Date | undefined {
    return this.getNumericDateClaim('iat');
  }

  /** The `jti` claim. */
  getJwtId(): string | undefined {
    return this.getStringClaim('jti');
  }

  /**
   * Whether `exp` is more than the skew in the past. Without the claim, the answer is `required`.
   * Defaults: `Date.now`, true, one minute.
   */
  isExpired(clock: () => number | Date = Date.now, required: boolean = true, skewMs: number = SKEW_MS): boolean {
    const end = this.getExpirationTime();
    return end ? Number(clock()) - skewMs > end.getTime() : required;
  }

  /**
   * Whether `nbf` is more than the skew in the future. Without the claim, the answer is `required`.
   * Defaults: `Date.now`, false, one minute.
   */
  isBeforeValidity(
    clock: () => number | Date = Date.now,
    required: boolean = false,
    skewMs: number = SKEW_MS,
  ): boolean {
    const start = this.getNotBeforeTime();
    return start ? Number(clock()) + skewMs < start.getTime() : required;
  }

  /** Whether now is between `nbf`, if there is one, and `exp`, with a minute of skew. It checks nothing else. */
  isValid(): boolean {
    return !this.isExpired() && !this.isBeforeValidity();
  }
}
