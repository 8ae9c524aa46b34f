import { ClientError, ResponseBodyError, WWWAuthenticateChallengeError } from 'openid-client';
import { OutageError, SecurityError } from '../../errors/security-error.js';
import { quote } from '../../logging/security-log.js';
import { TokenRefusal } from '../provider/provider.js';

const PASSING_ERRORS = new Set(['server_error', 'temporarily_unavailable', 'slow_down']);

/** The provider does not accept the application's own credentials. */
export class ClientRefusal extends TokenRefusal {}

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
  for (let link = error; link instanceof Error; link = link.cause) if (link instanceof SecurityError) return link;
  const refusal = refusalOf(error);
  const text = secrets.reduce<string>(
    (said, secret) => (secret ? said.replaceAll(secret, '[secret]') : said),
    refusal ?? (error as Error).message,
  );
  const Refusal =
    refusal?.startsWith('invalid_client') || (endpoint === 'token endpoint' && refusal === 'status 401')
      ? ClientRefusal
      : TokenRefusal;
  return refusal === undefined
    ? new OutageError('PROVIDER_UNAVAILABLE', `The provider's ${endpoint} gave no usable answer: ${quote(text)}`)
    : new Refusal(`the ${endpoint} refused, or is not to be believed: ${quote(text)}`);
}
