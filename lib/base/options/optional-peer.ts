import { SecurityConfigurationError } from '../security-error.js';

/** Loads code that imports optional peers, at boot, so that a missing one is named with its fix. */
export async function loadWithPeers<T>(peers: string, path: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (!String((cause as { code?: unknown } | undefined)?.code).includes('MODULE_NOT_FOUND')) throw cause;
    throw new SecurityConfigurationError(
      `SecurityModule option ${path} needs a package that is missing. Run: npm install ${peers}`,
      { code: 'MISSING_PEER', cause },
    );
  }
}
