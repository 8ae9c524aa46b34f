import type { JsonObject } from '../../base/json.js';
import { Claims } from './claims.js';

/** The standard claims about a user (OpenID Connect Core §5.1). */
export class OpenIdClaims extends Claims {
  /** @throws TypeError if there is none. */
  getSubject(): string {
    const subject = this.getStringClaim('sub');
    if (subject === undefined) throw new TypeError('The claim "sub" is missing.');
    return subject;
  }

  /** The claim `name`. */
  getName(): string | undefined {
    return this.getStringClaim('name');
  }

  /** The claim `family_name`. */
  getFamilyName(): string | undefined {
    return this.getStringClaim('family_name');
  }

  /** The claim `given_name`. */
  getGivenName(): string | undefined {
    return this.getStringClaim('given_name');
  }

  /** The claim `middle_name`. */
  getMiddleName(): string | undefined {
    return this.getStringClaim('middle_name');
  }

  /** The claim `nickname`. */
  getNickname(): string | undefined {
    return this.getStringClaim('nickname');
  }

  /** The claim `preferred_username`. */
  getPreferredUsername(): string | undefined {
    return this.getStringClaim('preferred_username');
  }

  /** The claim `profile`. */
  getProfile(): string | undefined {
    return this.getStringClaim('profile');
  }

  /** The claim `picture`. */
  getPicture(): string | undefined {
    return this.getStringClaim('picture');
  }

  /** The claim `website`. */
  getWebsite(): string | undefined {
    return this.getStringClaim('website');
  }

  /** The claim `gender`. */
  getGender(): string | undefined {
    return this.getStringClaim('gender');
  }

  /** The claim `birthdate`. */
  getBirthdate(): string | undefined {
    return this.getStringClaim('birthdate');
  }

  /** The claim `zoneinfo`. */
  getZoneinfo(): string | undefined {
    return this.getStringClaim('zoneinfo');
  }

  /** The claim `locale`. */
  getLocale(): string | undefined {
    return this.getStringClaim('locale');
  }

  /** The claim `email`. */
  getEmail(): string | undefined {
    return this.getStringClaim('email');
  }

  /** The claim `phone_number`. */
  getPhoneNumber(): string | undefined {
    return this.getStringClaim('phone_number');
  }

  /** In seconds since the epoch, also where the provider sends an ISO 8601 date. */
  getUpdatedAt(): number | undefined {
    const value = this.untyped('updated_at');
    const time = typeof value === 'string' && /^\d{4}-\d\d-\d\dT/.test(value) ? Date.parse(value) : NaN;
    return Number.isNaN(time) ? this.getDoubleClaim('updated_at') : Math.floor(time / 1000);
  }

  /** A boolean, also where the provider sends `"true"` or `"false"`. */
  getEmailVerified(): boolean | undefined {
    return this.flag('email_verified');
  }

  /** A boolean, also where the provider sends `"true"` or `"false"`. */
  getPhoneNumberVerified(): boolean | undefined {
    return this.flag('phone_number_verified');
  }

  /** With members such as `formatted`, `locality` and `country`. */
  getAddress(): JsonObject | undefined {
    return this.getNested('address')?.toJSON();
  }

  private flag(name: string): boolean | undefined {
    const value = this.untyped(name);
    if (value === undefined || typeof value === 'boolean') return value;
    if (value === 'true' || value === 'false') return value === 'true';
    throw new TypeError(`The claim "${name}" is not a boolean.`);
  }
}
