import { parse as parseCookies } from 'cookie';
import type { SecurityRequest } from '../../http/security-request.js';
import type { SecurityExchange } from '../contract/security-exchange.js';

// An upload is not waited for: most strategies read no body.
async function bodyOf(request: SecurityRequest): Promise<unknown> {
  if (!/^multipart\//i.test(request.getHeader('content-type') ?? '')) await request.loadParameters();
  return request.fields ?? (request.native as { body?: unknown }).body ?? {};
}

function without(fields: unknown, names: readonly string[]): unknown {
  return names.length > 0 && typeof fields === 'object' && fields !== null
    ? Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)))
    : fields;
}

/**
 * The request as Express would give it to a strategy, on either platform and before any parser has run. What the
 * strategy sets on it reaches the handler.
 * @param hidden Parameters that the strategy must not see.
 */
export async function strategyRequest(
  exchange: SecurityExchange,
  session: object,
  hidden: readonly string[],
): Promise<object> {
  const { request } = exchange;
  const { raw, url, path } = request;
  const native = request.native as { protocol?: string };
  const header = (name: string): string | undefined => request.getHeader(name);
  const parsedQuery = Reflect.get(native, 'query') as object | null | undefined;
  const query = Object.keys(parsedQuery ?? {}).length > 0 ? (parsedQuery as object) : request.query;
  const body = await bodyOf(request);
  // Strategies differ in which of the two they prefer.
  const posted = request.fields === undefined ? [] : Object.keys(query).filter((name) => request.mayHavePosted(name));
  const own: Record<PropertyKey, unknown> = {
    url,
    originalUrl: url,
    path,
    session,
    query: without(query, [...hidden, ...posted]),
    body: without(body, hidden),
    cookies: (Reflect.get(native, 'cookies') as unknown) ?? parseCookies(header('cookie') ?? ''),
    params: (Reflect.get(native, 'params') as unknown) ?? {},
    secure: native.protocol === 'https',
    get: header,
    header,
  };
  // Strategies build their callback URL from `host`, which HTTP/2 calls `:authority`.
  if (raw.httpVersionMajor === 2) own.headers = { ...raw.headers, host: header('host') };
  const holderOf = (key: PropertyKey): object => (Object.hasOwn(own, key) ? own : key in native ? native : raw);
  return new Proxy(native, {
    has: (_native, key): boolean => key in holderOf(key),
    get: (_native, key): unknown => Reflect.get(holderOf(key), key),
    set: (_native, key, value): boolean => Reflect.set(Object.hasOwn(own, key) ? own : native, key, value),
  });
}
