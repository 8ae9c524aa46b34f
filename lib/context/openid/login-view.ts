import type { JsonObject } from '../../base/json.js';
import { accessTokenOf, identityTokenOf } from './login-tokens.js';
import { OpenIdClaims } from './openid-claims.js';
import { OpenIdContext } from './openid-context.js';
import type { OpenIdLogin } from './openid-login.js';
import type { AccessToken, IdentityToken, RefreshToken } from './tokens.js';

/** The `OpenIdContext` of whichever login is current at each call. */
export class LoginView extends OpenIdContext {
  readonly #current: () => OpenIdLogin | undefined;

  constructor(current: () => OpenIdLogin | undefined) {
    super();
    this.#current = current;
  }

  getSubject(): string | undefined {
    const subject = this.#current()?.identityClaims.sub;
    return typeof subject === 'string' ? subject : undefined;
  }

  getTokenType(): string | undefined {
    return this.#current()?.tokenType;
  }

  getAccessToken(): AccessToken | undefined {
    const login = this.#current();
    return login && accessTokenOf(login);
  }

  getIdentityToken(): IdentityToken | undefined {
    const login = this.#current();
    return login && identityTokenOf(login);
  }

  getRefreshToken(): RefreshToken | undefined {
    const token = this.#current()?.refreshToken;
    return token === undefined ? undefined : { getToken: () => token };
  }

  getExpiresIn(): number | undefined {
    return this.#current()?.expiresIn;
  }

  async getClaimsJson(): Promise<JsonObject | undefined> {
    return structuredClone(await this.#current()?.userInfo());
  }

  async getClaims(): Promise<OpenIdClaims | undefined> {
    const json = await this.#current()?.userInfo();
    return json && new OpenIdClaims(json);
  }

  getProviderMetadata(): JsonObject | undefined {
    return structuredClone(this.#current()?.providerMetadata);
  }

  getStoredValue(key: string): Promise<string | undefined> {
    const values = this.#current()?.storedValues;
    return Promise.resolve(values && Object.hasOwn(values, key) ? values[key] : undefined);
  }
}
