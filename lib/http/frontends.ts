import type { ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import type { RequestView } from './request-view.js';
import type { ResponseView } from './response-view.js';

/** For how long a browser may skip the preflight. An origin that leaves the list is still refused at once. */
const PREFLIGHT_SECONDS = '600';

interface Visit {
  readonly request: RequestView;
  readonly response: ResponseView;
}

/** The method that a CORS preflight asks about, or `undefined` for any other request. */
export function preflightMethod(request: RequestView): string | undefined {
  return request.method === 'OPTIONS' ? request.getHeader('access-control-request-method') : undefined;
}

function varyByOrigin(raw: ServerResponse): void {
  const names = String(raw.getHeader('Vary') ?? '');
  if (!/(^|,)\s*(origin|\*)\s*(,|$)/i.test(names)) raw.setHeader('Vary', names ? `${names}, Origin` : 'Origin');
}

function allow(raw: ServerResponse, origin: string): void {
  // With credentials, `*` is no wildcard. A frontend reads what a page of the application itself could.
  const readable = raw.getHeaderNames().filter((name) => !/^(set-cookie$|access-control-|:)/.test(name));
  raw.setHeader('Access-Control-Expose-Headers', readable.join(', '));
  raw.setHeader('Access-Control-Allow-Origin', origin);
  raw.setHeader('Access-Control-Allow-Credentials', 'true');
}

/** The origins of the application's own pages that are served elsewhere: the option `frontendOrigins`. */
export class Frontends {
  constructor(private readonly origins: readonly string[]) {}

  sent(request: RequestView): boolean {
    return this.origins.includes(request.getHeader('origin') ?? '');
  }

  /** Lets a frontend read the response and keep its cookies. Gives true if it has drafted the answer to a preflight. */
  receive({ request, response }: Visit): boolean {
    const { raw } = response;
    const origin = this.sent(request) ? request.getHeader('origin') : undefined;
    // As the headers leave, because the `*` of an `enableCors()` would make browsers hide the response.
    onHeaders(raw, () => {
      varyByOrigin(raw);
      if (origin !== undefined) allow(raw, origin);
    });
    if (origin === undefined) return false;
    // Only browsers know where a site ends, and they say so only where a cookie may be Secure.
    response.partitionsCookies = request.getHeader('sec-fetch-site') === 'cross-site' && request.kind !== 'navigation';

    const method = preflightMethod(request);
    if (method === undefined) return false;
    response.status = 204;
    response.setHeader('Access-Control-Allow-Methods', method);
    response.setHeader('Access-Control-Allow-Headers', request.getHeader('access-control-request-headers') ?? '');
    response.setHeader('Access-Control-Max-Age', PREFLIGHT_SECONDS);
    return true;
  }
}
