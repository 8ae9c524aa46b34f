import type { Guesser } from './guess.js';
import { networkOf } from './throttle-keys.js';
import type { ThrottledError } from './throttled-error.js';

const FORWARDING_HEADERS = ['X-Forwarded-For', 'Forwarded', 'X-Real-IP'];

/** The header in which a proxy names a client other than the one that was counted, which is the proxy itself. */
function ignoredHeader({ request, clientAddress = '' }: Guesser): string | undefined {
  if (clientAddress !== (request.raw.socket?.remoteAddress ?? '')) return undefined;
  const header = FORWARDING_HEADERS.find((name) => request.getHeader(name));
  const named = header === undefined ? [] : (request.getHeader(header) ?? '').split(',');
  return named.some((address) => networkOf(address.trim()) === networkOf(clientAddress)) ? undefined : header;
}

export function reportThrottling(
  guesser: Guesser,
  name: string | undefined,
  { retryAfterSeconds }: ThrottledError,
): void {
  const { response, application } = guesser;
  // The header goes straight onto the response, since the error may be thrown in a handler or a Passport strategy.
  if (!response.raw.headersSent) response.raw.setHeader('Retry-After', retryAfterSeconds);
  application.events.emit({ type: 'throttling', retryAfterSeconds }, { name });
  const header = ignoredHeader(guesser);
  if (header === undefined) return;
  application.log.warnOnce(
    'untrusted proxy',
    `A login was throttled, and its ${header} header was not used. If a proxy of yours sent it, all its clients share one count of wrong passwords. Have it send X-Forwarded-For, and set 'trust proxy' on Express or trustProxy on Fastify; or give throttle.clientAddress.`,
  );
}
