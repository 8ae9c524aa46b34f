import { isIPv4 } from 'node:net';
import { invalidOption } from '../../../base/options/parse-options.js';
import type { SecurityLog } from '../../../base/security-log.js';
import type { ConnectionSettings } from './connection-options.js';
import { type Server, ServerList } from './server-list.js';

/** Where to connect and as whom. A change of either gives new `Server` objects, which retires the old connections. */
export interface DirectoryTarget {
  readonly servers: ServerList;
  readonly bindDn: string;
  readonly bindDnPassword: string;
}

function parseServer(text: string, path: string): Server {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const bare = url && url.username + url.password + url.search + url.hash === '' && url.pathname.length <= 1;
  if (!url || !bare || !/^ldaps?:$/.test(url.protocol) || url.hostname === '' || url.port === '0') {
    throw invalidOption(`${path}.url`, 'must be like ldaps://host:636 or ldap://host:389, with no account and no DN');
  }
  const ldaps = url.protocol === 'ldaps:';
  return {
    url: `${url.protocol}//${url.host}`,
    host: url.hostname.replace(/^\[|\]$/g, '').toLowerCase(),
    port: Number(url.port || (ldaps ? 636 : 389)),
    ldaps,
  };
}

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

function serversOf(urls: string, settings: ConnectionSettings, log: SecurityLog, path: string): Server[] {
  const servers = urls.split(/\s+/).map((url) => parseServer(url, path));
  if (settings.startTls && servers.some(({ ldaps }) => ldaps)) {
    throw invalidOption(`${path}.startTls`, 'cannot be used with an ldaps:// url, which has TLS already. Choose one');
  }
  if (settings.tlsOptions && !settings.startTls && !servers.some(({ ldaps }) => ldaps)) {
    log.warnOnce(`${path} tlsOptions`, `${path}.tlsOptions has no effect without an ldaps:// url or startTls: true.`);
  }
  for (const { url, host, ldaps } of servers) {
    if (ldaps || settings.startTls || isLoopback(host)) continue;
    log.warnOnce(
      `${path} ${url}`,
      `${path} sends passwords in the clear to ${url}. Use TLS: an ldaps:// URL, or startTls: true.`,
    );
  }
  return servers;
}

/** Gives a function that reads the options again, and checks them whenever they have changed. */
export function targetReader(settings: ConnectionSettings, log: SecurityLog, path: string): () => DirectoryTarget {
  let last: (DirectoryTarget & { readonly urls: string }) | undefined;
  return () => {
    const urls = [settings.url()].flat().join(' ').trim();
    const bindDn = settings.bindDn();
    const bindDnPassword = settings.bindDnPassword();
    if (last?.urls === urls && last.bindDn === bindDn && last.bindDnPassword === bindDnPassword) return last;
    if (bindDn !== '' && bindDnPassword === '') {
      throw invalidOption(`${path}.bindDnPassword`, 'is required with bindDn: a bind without one is anonymous');
    }
    if (bindDn === '' && bindDnPassword !== '') {
      log.warnOnce(`${path} bindDn`, `${path} has a bindDnPassword but no bindDn, so its searches are anonymous.`);
    }
    last = { urls, bindDn, bindDnPassword, servers: new ServerList(serversOf(urls, settings, log, path)) };
    return last;
  };
}
