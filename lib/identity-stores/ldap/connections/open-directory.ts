import type { ComponentHost } from '../../../base/options/component.js';
import { loadWithPeers } from '../../../base/options/optional-peer.js';
import type { ConnectionSettings } from './connection-options.js';
import { targetReader } from './directory-target.js';
import type { Directory } from './directory.js';
import { PooledDirectory } from './pooled-directory.js';
import { tlsSettings } from './tls-settings.js';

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
