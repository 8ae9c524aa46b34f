import type { Type } from '@nestjs/common';
import { type Awaitable, andThen } from '../base/awaitable.js';
import { type ComponentDefinition, type ComponentHost, CREATE } from '../base/options/component.js';
import type { MechanismOptions } from '../base/options/mechanism-options.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { quote } from '../base/security-log.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import type { HttpAuthenticationMechanism, MechanismArguments } from './contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from './contract/http-message-context.js';
import { MechanismProbe } from './contract/mechanism-probe.js';
import { traitsOf } from './contract/mechanism-traits.js';
import { MessageContext } from './contract/message-context.js';
import { DESCRIBE, type MechanismDescription } from './mechanism-description.js';

/** What a built-in mechanism's factory returns. List it in `mechanisms`, or call it from a mechanism of your own. */
export interface BuiltInMechanism
  extends ComponentDefinition<HttpAuthenticationMechanism>, HttpAuthenticationMechanism {
  challenge: NonNullable<HttpAuthenticationMechanism['challenge']>;
  cleanSubject: NonNullable<HttpAuthenticationMechanism['cleanSubject']>;
}

/** The boot cannot see a built-in that a mechanism keeps in a closure. */
function demandOnlyWhereNamed({ exchange, mechanism }: MessageContext): void {
  if (exchange.application.callers.onlyWhereNamed.has(mechanism)) return;
  throw new SecurityConfigurationError(
    `The mechanism ${quote(mechanism)} calls a built-in that has onlyWhereNamed, and does not have it itself. Set it on the outer one, or list the two in mechanisms.`,
  );
}

/**
 * Makes what a factory such as `basicAuthentication()` returns. Each application that lists it gets an instance of its own.
 * @param create Runs at boot. `path` is the mechanism's place among the options, for error messages.
 * @param describe Runs for `describeSecurity`, which may come before the boot. `inspect` gives an instance of a class.
 */
export function defineMechanism(
  options: MechanismOptions,
  create: (host: ComponentHost, path: string) => Awaitable<HttpAuthenticationMechanism>,
  describe: (path: string, inspect: <T>(type: Type<T>) => T) => MechanismDescription,
): BuiltInMechanism {
  const instance = (context: HttpMessageContext): Awaitable<HttpAuthenticationMechanism> =>
    MessageContext.of(context).exchange.application.instanceOf(definition);
  const ask = (operation: 'validateRequest' | 'challenge', call: MechanismArguments): Awaitable<AuthenticationStatus> =>
    andThen(instance(call[2]), (mechanism) => {
      const context = MessageContext.of(call[2]);
      if (mechanism.onlyWhereNamed) demandOnlyWhereNamed(context);
      if (!(context instanceof MechanismProbe))
        return (mechanism[operation] ?? mechanism.validateRequest).apply(mechanism, call);
      context.reached.push(...traitsOf(mechanism));
      return 'NOT_DONE';
    });
  const definition: BuiltInMechanism = {
    [CREATE]: (host, path) =>
      andThen(create(host, path), (mechanism) => {
        const { onlyWhereNamed } = options;
        return onlyWhereNamed === undefined ? mechanism : Object.assign(mechanism, { onlyWhereNamed });
      }),
    validateRequest: (...call) => ask('validateRequest', call),
    challenge: (...call) => ask('challenge', call),
    cleanSubject: (...call) =>
      andThen(instance(call[2]), (mechanism) =>
        mechanism.cleanSubject && !(MessageContext.of(call[2]) instanceof MechanismProbe)
          ? mechanism.cleanSubject(...call)
          : call[2].cleanClientSubject(),
      ),
  };
  return Object.assign(definition, {
    [DESCRIBE]: (...call: Parameters<typeof describe>) => ({
      ...describe(...call),
      onlyWhereNamed: options.onlyWhereNamed,
    }),
  });
}
