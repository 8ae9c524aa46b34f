import { type Awaitable, andThen } from '../../../base/awaitable.js';
import type { AuthenticationStatus } from '../../../context/authentication-status.js';
import type { HttpAuthenticationMechanism, MechanismArguments } from '../../contract/http-authentication-mechanism.js';
import { type MechanismTraits, TRAITS, traitsOf } from '../../contract/mechanism-traits.js';
import { InterceptedCall } from './intercepted-call.js';
import { type MechanismInterceptor, type Operation, Outcome } from './mechanism-interceptor.js';

/** A mechanism inside its interceptors. `secureResponse` passes them by (§2.4.5–2.4.7). */
export class InterceptedMechanism implements HttpAuthenticationMechanism {
  readonly name: string | undefined;
  readonly interactive: boolean | undefined;
  readonly onlyWhereNamed: boolean | undefined;
  readonly securityScheme: HttpAuthenticationMechanism['securityScheme'];
  readonly secureResponse: HttpAuthenticationMechanism['secureResponse'];
  readonly [TRAITS]: readonly MechanismTraits[];
  private readonly interceptors: readonly MechanismInterceptor[];

  constructor(
    readonly target: HttpAuthenticationMechanism,
    interceptors: readonly MechanismInterceptor[],
  ) {
    this.interceptors = interceptors.toSorted((a, b) => a.priority - b.priority);
    this[TRAITS] = [...traitsOf(target), ...interceptors.map((interceptor) => interceptor.traits)];
    this.name = target.name;
    this.onlyWhereNamed = target.onlyWhereNamed;
    this.securityScheme = target.securityScheme;
    this.interactive = target.interactive ?? (this[TRAITS].some((traits) => traits.savesRequests) || undefined);
    this.secureResponse = target.secureResponse?.bind(target);
  }

  validateRequest(...call: MechanismArguments): Awaitable<AuthenticationStatus> {
    return this.start('validateRequest', call);
  }

  challenge(...call: MechanismArguments): Awaitable<AuthenticationStatus> {
    return this.start('challenge', call);
  }

  cleanSubject(...call: MechanismArguments): Awaitable<void> {
    return andThen(this.start('cleanSubject', call), () => undefined);
  }

  private start(
    operation: Operation,
    [request, response, context]: MechanismArguments,
  ): Awaitable<AuthenticationStatus> {
    return this.run(0, new InterceptedCall(this.target, [request, response, context, operation]));
  }

  private run(index: number, execution: InterceptedCall): Awaitable<AuthenticationStatus> {
    const interceptor = this.interceptors[index];
    if (interceptor)
      return Outcome.statusOf(
        interceptor.intercept(execution, { handle: () => new Outcome(this.run(index + 1, execution)) }),
      );

    const { target } = this;
    const [request, response, context, operation] = execution.args;
    if (operation === 'cleanSubject') {
      const cleaned = target.cleanSubject
        ? target.cleanSubject(request, response, context)
        : context.cleanClientSubject();
      return andThen(cleaned, () => 'SUCCESS');
    }
    return operation === 'challenge' && target.challenge
      ? target.challenge(request, response, context)
      : target.validateRequest(request, response, context);
  }
}
