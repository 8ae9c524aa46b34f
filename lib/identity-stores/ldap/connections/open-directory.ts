import { type ConnectionOptions, createSecureContext } from 'node:tls';
import type { ComponentHost } from '../../../base/options/component.js';
import { loadWithPeers } from '../../../base/options/optional-peer.js';
import { invalidOption } from '../../../base/options/parse-options.js';
import { describeError, type SecurityLog } from '../../../base/security-log.js';
import type { ConnectionSettings } from './connection-options.js';
import { targetReader } from './directory-target.js';
import type { Directory } from './directory.js';
import { PooledDirectory } from './pooled-directory.js';

/** The TLS options of every connection. Only the option itself turns verification off, never the environment. */
function tlsSettings(options: ConnectionOptions, log: SecurityLog, path: string): ConnectionOptions {
  if ([options.ca ?? []].flat().some((pem) => !String(pem).includes('-----BEGIN '))) {
    throw invalidOption(`${path}.tlsOptions.ca`, "must hold certificates in PEM form, like readFileSync('ca.pem')");
  }
  const rejectUnauthorized = options.rejectUnauthorized !== false;
  if (!rejectUnauthorized) {
    log.warn(
      `${path}.tlsOptions.rejectUnauthorized is false: the directory's certificate is not verified, ` +
        'so anyone on the network can pose as it. Set tlsOptions.ca instead.',
    );
  }
  try {
    return { ...options, rejectUnauthorized, secureContext: options.secureContext ?? createSecureContext(options) };
  } catch (error) {
    throw invalidOption(`${path}.tlsOptions`, `cannot be used: ${describeError(error)}`);
  }
}

/** Checks the settings but connects to nothing, so that an application boots while its directory is down. */
export async function openDirectory(
  settings: ConnectionSettings,
  host: ComponentHost,
  path: string,
): Promise<Directory> {
  const { log } = host;
  const readTarget = targetReader(settings, log, path);
  readTarget();
  const tls = tlsSettings(settings.tlsOptions ?? {}, log, path);
  const driver = await loadWithPeers('ldapts', path, () => import('ldapts'));
  const transport = { driver, tls, startTls: settings.startTls, timeoutMs: settings.connectTimeoutMs };
  const directory = new PooledDirectory(readTarget, { size: settings.poolSize, transport, log });
  host.onShutdown(() => directory.close());
  return directory;
}
