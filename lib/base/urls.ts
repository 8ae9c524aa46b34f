const LOCAL_URL = /^\/(?![/\\])[^\\\p{Cc}]*$/u;

/** Whether a browser that is sent to `url` stays on this site, also once it has removed dot segments. */
export function isLocalUrl(url: string): boolean {
  return LOCAL_URL.test(url) && !new URL(url, 'http://localhost').pathname.startsWith('//');
}

/** Some providers end their issuer with a slash, and others do not. */
export function isSameSource(a: string, b: string): boolean {
  return a === b || (a.includes('://') && (a === `${b}/` || b === `${a}/`));
}

/** Whether a caller's source is a provider, rather than a store. */
export function isIssuer(source: string): boolean {
  return /^https?:\/\//i.test(source);
}

export const LOGIN_ACTION = '/j_security_check';

export function isLoginAction({ method, path }: { method: string; path: string }): boolean {
  return method === 'POST' && path.endsWith(LOGIN_ACTION);
}
