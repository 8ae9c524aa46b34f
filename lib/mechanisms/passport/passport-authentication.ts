import { invalidOption, parseOptions } from '../../base/options/parse-options.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import { withInterceptors } from '../interceptors/with-interceptors.js';
import { describeStrategy } from './describe-strategy.js';
import { PassportMechanism } from './passport-mechanism.js';
import { type PassportAuthenticationOptions, passportSchema } from './passport-options.js';
import { warnOfSecondToken } from './second-token-warning.js';

/** The options that Passport itself acts on, and no strategy. */
const PASSPORTS_OWN = /^((success|failure)(Redirect|Flash|Message)|successReturnToOrRedirect|assignProperty)$/;

/** Makes a Passport strategy a mechanism, on Express and on Fastify. Passport's own registry is not used. */
export function passportAuthentication<User = Record<string, unknown>>(
  options: PassportAuthenticationOptions<User>,
): BuiltInMechanism {
  return defineMechanism(
    options,
    async (host, path) => {
      const settings = parseOptions(passportSchema, options, path);
      const strategy = await host.resolve(settings.strategy, `${path}.strategy`);
      if (typeof strategy.authenticate !== 'function') {
        throw invalidOption(`${path}.strategy`, 'is not a Passport strategy: it has no authenticate() method');
      }
      const ignored = Object.keys(settings.authenticateOptions).filter((option) => PASSPORTS_OWN.test(option));
      if (ignored.length > 0) {
        host.log.warn(
          `${path}.authenticateOptions has ${ignored.join(' and ')}, which only passport.authenticate() reads, so nothing comes of it. Answer in the route's handler, or in an exception filter.`,
        );
      }
      warnOfSecondToken(strategy, settings, host.log, path);
      const { autoApplySession, rememberMe } = settings;
      return withInterceptors(
        new PassportMechanism(strategy, settings, host.log),
        { autoApplySession, rememberMe },
        path,
      );
    },
    describeStrategy(options),
  );
}
