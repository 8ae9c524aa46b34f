import { isJsonObject } from '../../base/json.js';

/** A token endpoint's answer as openid-client takes it, and the ID token, which it is not shown. */
export interface TidiedResponse {
  readonly response: Response;
  readonly identityToken?: string | undefined;
}

function isGiven([name, value]: [string, unknown]): boolean {
  // An empty scope says that none was granted.
  return value !== null && (value !== '' || name === 'scope');
}

/** The ID token is set aside for our own checks. The library's know one spelling of the issuer, and no tenants. */
export async function tidyTokenResponse(response: Response): Promise<TidiedResponse> {
  const body: unknown = await response
    .clone()
    .json()
    .catch(() => undefined);
  if (!isJsonObject(body)) return { response };
  const { id_token: identityToken, ...members } = Object.fromEntries(Object.entries(body).filter(isGiven));
  const { status } = response;
  if (status !== 200 || members.access_token === undefined) {
    // Without its headers: beside a WWW-Authenticate, the library would not read which error it is.
    const isError = typeof members.error === 'string' && (status === 200 || status >= 400);
    return { response: isError ? Response.json(members, { status: Math.max(status, 400) }) : response };
  }
  const { scope } = members;
  if (Array.isArray(scope) && scope.every((name) => typeof name === 'string')) members.scope = scope.join(' ');
  return {
    response: Response.json(members),
    identityToken: typeof identityToken === 'string' ? identityToken : undefined,
  };
}
