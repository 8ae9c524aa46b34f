import { isJsonObject, type JsonObject } from '../../base/json.js';
import { OutageError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import { providerUrlFault } from './provider-options.js';

const MAX_BYTES = 1024 * 1024;

export interface FetchLimits {
  readonly timeoutMs: number;
  readonly allowInsecureHttp: boolean;
}

/** `fault` follows the URL, which is named without its query and credentials. */
export function providerOutage(url: string, fault: string, cause?: unknown): OutageError {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  const place = parsed ? quote(parsed.origin + parsed.pathname) : 'its URL';
  return new OutageError('PROVIDER_UNAVAILABLE', `The provider at ${place} ${fault}`, { cause });
}

async function readBody(url: string, response: Response): Promise<Uint8Array<ArrayBuffer> | null> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > MAX_BYTES) throw providerOutage(url, 'sent an answer of more than 1 MiB');
    chunks.push(chunk);
  }
  return size === 0 ? null : Buffer.concat(chunks);
}

/** The timeout covers the body too, and the size is counted after decompression. */
export async function providerFetch(url: string, init: RequestInit, limits: FetchLimits): Promise<Response> {
  const fault = providerUrlFault(url, limits.allowInsecureHttp);
  if (fault) throw providerOutage(url, `was not called: the URL ${fault}`);
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), limits.timeoutMs).unref();
  try {
    const signal = init.signal ? AbortSignal.any([abort.signal, init.signal]) : abort.signal;
    const response = await fetch(url, { ...init, redirect: 'manual', signal });
    const { status, headers } = response;
    if (status >= 300 && status < 400) throw providerOutage(url, `answered ${status}, and no redirect is followed`);
    if (status >= 500 || status === 429) throw providerOutage(url, `answered ${status}`);
    return new Response(await readBody(url, response), { status, headers });
  } catch (error) {
    if (error instanceof OutageError) throw error;
    if (abort.signal.aborted || init.signal?.aborted)
      throw providerOutage(
        url,
        `gave no answer in ${limits.timeoutMs} ms. If it is only slow, raise timeoutMs, or for an OpenID login's keys jwksReadTimeout`,
      );
    // Only the cause, which is the network's: fetch's own message may repeat a header, and so a token.
    throw providerOutage(url, 'could not be reached', (error as Error).cause);
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

/** A public document of the provider's. Anything but a JSON object with status 200 is an outage. */
export async function fetchDocument(url: string, limits: FetchLimits): Promise<JsonObject> {
  const headers = { accept: 'application/json, application/jwk-set+json' };
  const response = await providerFetch(url, { headers }, limits);
  if (response.status !== 200) throw providerOutage(url, `answered ${response.status}`);
  const document: unknown = await response.json().catch(() => undefined);
  if (!isJsonObject(document)) throw providerOutage(url, 'sent something other than a JSON object');
  return document;
}
