import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { invalidOption } from '../../../base/options/parse-options.js';
import { describeError, type SecurityLog } from '../../../base/security-log.js';

/** The TLS options of every connection. Only the option itself turns verification off, never the environment. */
export function tlsSettings(options: ConnectionOptions, log: SecurityLog, path: string): ConnectionOptions {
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
