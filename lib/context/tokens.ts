import type { Caller } from '../identity-stores/caller/caller.js';

/** An OAuth 2.0 token response (RFC 6749 §5.1). Send it to the client as it is. */
export interface TokenPair {
  /** For the header `Authorization: Bearer`. */
  readonly access_token: string;
  /** Always `Bearer`. */
  readonly token_type: 'Bearer';
  /** For how many seconds the access token lasts. */
  readonly expires_in: number;
  /** Buys the next pair, once. */
  readonly refresh_token: string;
}

/** Injectable: issues the tokens of `tokenAuthentication` from a controller of your own. */
export abstract class Tokens {
  /**
   * Starts a token login for a caller whom you have authenticated, through the login steps. The request keeps its own
   * caller and its session. Let what it throws pass: 403 for a step's refusal, an API key's caller, or an access
   * token's unless the request has checked their password too; 400 with a `ticket` if a step has suspended the login;
   * and 401 if the caller was revoked meanwhile.
   */
  abstract issue(caller: Caller): Promise<TokenPair>;
}
