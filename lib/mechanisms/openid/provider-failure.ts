import { ClientError, ResponseBodyError, WWWAuthenticateChallengeError } from 'openid-client';
import { OutageError, SecurityError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import { TokenRefusal } from '../provider/provider.js';

export const TOKEN_ENDPOINT = 'token endpoint';
export const USERINFO_ENDPOINT = 'UserInfo endpoint (which useUserInfo: false skips)';
const PASSING_ERRORS = new Set(['server_error', 'temporarily_unavailable', 'slow_down']);

/** The provider does not accept the application's own credentials. */
export class ClientRefusal extends TokenRefusal {}

/** UserInfo does not take this access token, which may well be for another API. */
export class UserInfoDenial extends TokenRefusal {}

function statusOf(error: unknown): number | undefined {
  if (error instanceof ResponseBodyError || error instanceof WWWAuthenticateChallengeError) return error.status;
  return error instanceof ClientError ? (error.cause as { status?: number } | undefined)?.status : undefined;
}

/** For a wrong secret Keycloak says `unauthorized_client`, and Auth0 `access_denied`, which as 403 is about the user. */
function blamesClient(error: unknown): boolean {
  if (!(error instanceof ResponseBodyError)) return statusOf(error) === 401;
  return (
    /^(invalid|unauthorized)_client/.test(error.error) || (error.status === 401 && error.error === 'access_denied')
  );
}

function refusalOf(error: unknown): string | undefined {
  if (error instanceof ResponseBodyError) {
    return PASSING_ERRORS.has(error.error) ? undefined : `${error.error} ${error.error_description ?? ''}`.trim();
  }
  if (error instanceof WWWAuthenticateChallengeError) return `status ${error.status}`;
  if (!(error instanceof ClientError)) return undefined;
  const { status, message } = (error.cause ?? {}) as { status?: number; message?: string };
  if (status === 400 || status === 401 || status === 403) return `status ${status}`;
  return /COMPARISON|INVALID_RESPONSE|UNSUPPORTED/.test(error.code ?? '') ? (message ?? error.message) : undefined;
}

/**
 * Sorts an error of openid-client into a refusal and an outage. Neither keeps it as a cause, since it may hold tokens.
 * @param secrets What was sent, in case the provider repeats it.
 */
export function providerFailure(endpoint: string, error: unknown, secrets: readonly (string | undefined)[]): Error {
  for (let link = error; link instanceof Error; link = link.cause)
    if (link instanceof SecurityError || link instanceof TokenRefusal) return link;
  const refusal = refusalOf(error);
  const text = secrets.reduce<string>(
    (said, secret) => (secret ? said.replaceAll(secret, '[secret]') : said),
    refusal ?? (error as Error).message,
  );
  if (refusal === undefined)
    return new OutageError('PROVIDER_UNAVAILABLE', `The provider's ${endpoint} gave no usable answer: ${quote(text)}`);
  const message = `the ${endpoint} refused, or is not to be believed: ${quote(text)}`;
  if (endpoint === TOKEN_ENDPOINT && blamesClient(error))
    return new ClientRefusal(`${message}. Check clientId, clientSecret or privateKey, and tokenEndpointAuthMethod`);
  return new (endpoint === USERINFO_ENDPOINT && statusOf(error) === 401 ? UserInfoDenial : TokenRefusal)(message);
}
