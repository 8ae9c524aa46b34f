import type { SecurityLog } from '../../base/security-log.js';

const MAX_WARNINGS = 100;

export type Warn = (message: string) => void;

/** Logs each of a store's warnings once. They name entries of the directory, so their number needs a bound. */
export function distinctWarnings(log: SecurityLog, path: string): Warn {
  const logged = new Set<string>();
  return (message) => {
    if (logged.has(message) || logged.size >= MAX_WARNINGS) return;
    logged.add(message);
    log.warn(`${path}: ${message}`);
  };
}
