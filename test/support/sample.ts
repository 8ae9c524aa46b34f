import { startAfterBuild } from './built-processes.js';
import type { ServerProcess } from './server-process.js';

/** Starts the built sample as a process: on a free port, on sql.js and without Redis or LDAP, unless `env` says otherwise. */
export function startSample(env: NodeJS.ProcessEnv = {}): Promise<ServerProcess> {
  return startAfterBuild(new URL('../../sample/dist/main.js', import.meta.url), {
    PORT: '0',
    DATABASE_URL: '',
    REDIS_URL: '',
    LDAP_URL: '',
    OIDC_ISSUER: '',
    OIDC_CLIENT_ID: '',
    OIDC_CLIENT_SECRET: '',
    OIDC_AUDIENCE: '',
    ...env,
  });
}
