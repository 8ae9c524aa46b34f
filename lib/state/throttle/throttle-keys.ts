import { isIPv6 } from 'node:net';
import type { HttpRequest } from '../../http/http-request.js';

/** One form for every spelling that a database's collation or a directory may take for the same name. */
export function foldName(name: string): string {
  return name
    .normalize('NFKD')
    .toLowerCase()
    .toUpperCase()
    .normalize('NFKD')
    .replace(/[\p{M}\p{Z}\p{Cc}\p{Cf}\p{Default_Ignorable_Code_Point}]/gu, '');
}

/** An IPv4 address, or the /64 of an IPv6 one, since a single customer has at least that. */
export function networkOf(address: string): string {
  // Some proxies add the client's port.
  const host = (/^\[(.*)\](?::\d+)?$/.exec(address) ?? /^([\d.]+):\d+$/.exec(address))?.[1] ?? address;
  const bare = host.replace(/%.*/s, '');
  if (!isIPv6(bare)) return host;
  const [head = [], tail = []] = new URL(`http://[${bare}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return `${groups.slice(0, 4).join(':')}::/64`;
  return groups
    .slice(6)
    .flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 255])
    .join('.');
}

/** The host that a request asks for. Each may have accounts of its own, as tenants do. */
export function siteOf(request: HttpRequest): string {
  return [request.getHeader('host') ?? request.getHeader(':authority'), request.getHeader('x-forwarded-host')]
    .map((host = '') => host.toLowerCase().replace(/:\d+$/, ''))
    .join(' ');
}
