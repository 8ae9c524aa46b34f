import type { SecurityLog } from '../../base/security-log.js';
import type { PassportSettings, PassportStrategyLike } from './passport-options.js';

/** For each application, by its log: where its first JWT strategy is that counts everywhere by default. */
const firstPaths = new WeakMap<SecurityLog, string>();

/** With `AuthGuard` each route named its strategy. As a mechanism, a refresh token's would open every protected route. */
export function warnOfSecondToken(
  strategy: PassportStrategyLike,
  { name = strategy.name, onlyWhereNamed }: PassportSettings,
  log: SecurityLog,
  path: string,
): void {
  if (onlyWhereNamed !== undefined) return;
  const first = firstPaths.get(log);
  // passport-jwt calls itself `jwt`, but a subclass may take another name.
  const takesJwt = strategy.name === 'jwt' || '_jwtFromRequest' in strategy;
  if (takesJwt && first === undefined) firstPaths.set(log, path);
  const suspects = takesJwt && first !== undefined ? `${first} and ${path}` : /refresh/i.test(name ?? '') && path;
  if (!suspects) return;
  log.warnOnce(
    'second token',
    `The tokens of ${suspects} count on every protected route that names no mechanism. Give a refresh token's strategy onlyWhereNamed: true, and name it on its route with @UseMechanisms. If they should count everywhere, set onlyWhereNamed: false.`,
  );
}
