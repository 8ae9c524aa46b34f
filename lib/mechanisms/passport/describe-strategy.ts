import { parseOptions } from '../../base/options/parse-options.js';
import type { defineMechanism } from '../built-in-mechanism.js';
import { type PassportStrategyLike, passportSchema } from './passport-options.js';

/** By the names that passport-jwt, passport-http-bearer and passport-http give their strategies. */
const HTTP_SCHEMES = new Map([
  ['jwt', 'bearer'],
  ['bearer', 'bearer'],
  ['basic', 'basic'],
]);

export function describeStrategy(options: unknown): Parameters<typeof defineMechanism>[2] {
  return (path, inspect) => {
    const { strategy, name, autoApplySession } = parseOptions(passportSchema, options, path);
    const instance = (typeof strategy === 'function' ? inspect(strategy) : strategy) as PassportStrategyLike;
    const ownName = typeof instance.name === 'string' && instance.name ? instance.name : 'passport';
    const scheme = HTTP_SCHEMES.get(ownName);
    return {
      name: name ?? ownName,
      securityScheme: scheme === undefined ? undefined : { type: 'http', scheme },
      usesSession: autoApplySession,
    };
  };
}
