import { type Awaitable, andThen } from '../base/awaitable.js';
import { type ComponentDefinition, type ComponentHost, CREATE } from '../base/options/component.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { quote } from '../base/security-log.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import type { HttpAuthenticationMechanism, MechanismArguments } from './contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from './contract/http-message-context.js';
import { MechanismProbe } from './contract/mechanism-probe.js';
import { traitsOf } from './contract/mechanism-traits.js';
import { MessageContext } from './contract/message-context.js';
import { DESCRIBE, type DescribeMechanism } from './mechanism-description.js';
import type { MechanismOptions } from './mechanism-options.js';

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

/** A definition whose methods go to the instance of whichever application the request is in. */
export function defineMechanism(
  options: MechanismOptions,
  create: (host: ComponentHost, path: string) => Awaitable<HttpAuthenticationMechanism>,
  describe: DescribeMechanism,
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
      andThen(create(host, path), (mechanism) => Object.assign(mechanism, { onlyWhereNamed: options.onlyWhereNamed })),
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
    [DESCRIBE]: ((path, inspect) => ({
      ...describe(path, inspect),
      onlyWhereNamed: options.onlyWhereNamed,
    })) satisfies DescribeMechanism,
  });
}
