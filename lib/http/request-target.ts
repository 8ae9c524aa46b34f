// Narrower than RFC 9112 allows: routers disagree on where an authority with anything else in it ends.
const ABSOLUTE_FORM = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d*)?(?=[/?]|$)/i;

/** The path and query of a request line's target. A target that has no plain reading is returned as it is. */
export function originForm(target: string): string {
  if (target.startsWith('/')) return target;
  const authority = ABSOLUTE_FORM.exec(target)?.[0];
  if (authority === undefined) return target;
  const rest = target.slice(authority.length);
  return rest.startsWith('/') ? rest : `/${rest}`;
}

export function pathOf(url: string): string {
  const query = url.indexOf('?');
  return query < 0 ? url : url.slice(0, query);
}

/** Escapes what may not stand in a `Location` header or a request line, and leaves existing escapes alone. */
export function encodeUrl(url: string): string {
  return url.replace(/[^\x21-\x7e]+/g, (text) => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

/** Text with a malformed escape is returned as it is. */
export function decodeIfValid(text: string, decode: (text: string) => string = decodeURIComponent): string {
  try {
    return text.includes('%') ? decode(text) : text;
  } catch {
    return text;
  }
}
