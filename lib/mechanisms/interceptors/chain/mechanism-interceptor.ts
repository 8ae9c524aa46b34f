import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { lastValueFrom, Observable } from 'rxjs';
import { type Awaitable, isPromiseLike } from '../../../base/awaitable.js';
import { SecurityConfigurationError } from '../../../base/security-error.js';
import type { AuthenticationStatus } from '../../../context/authentication-status.js';
import type { HttpMessageContext } from '../../contract/http-message-context.js';
import type { MechanismTraits } from '../../contract/mechanism-traits.js';

/** The mechanism's method that is being called. */
export type Operation = 'validateRequest' | 'challenge' | 'cleanSubject';

/** Calls the next interceptor, or the mechanism. */
export type Proceed = () => Awaitable<AuthenticationStatus>;

/** An observable of one status that also gives it directly, so that a call with no I/O needs no subscription. */
export class Outcome extends Observable<AuthenticationStatus> {
  constructor(readonly status: Awaitable<AuthenticationStatus>) {
    super((subscriber) => {
      const finish = (value: AuthenticationStatus): void => {
        subscriber.next(value);
        subscriber.complete();
      };
      if (isPromiseLike(status)) status.then(finish, (error: unknown) => subscriber.error(error));
      else finish(status);
    });
  }

  static statusOf(observable: Observable<AuthenticationStatus>): Awaitable<AuthenticationStatus> {
    return observable instanceof Outcome ? observable.status : lastValueFrom(observable);
  }
}

/** A Nest interceptor that the guard runs around a mechanism, since those of a route come too late. */
export abstract class MechanismInterceptor implements NestInterceptor<AuthenticationStatus, AuthenticationStatus> {
  /** Lower numbers are further out. */
  abstract readonly priority: number;
  /** @internal */
  abstract readonly traits: MechanismTraits;

  intercept(execution: ExecutionContext, next: CallHandler<AuthenticationStatus>): Observable<AuthenticationStatus> {
    const operation = execution.getArgByIndex<Operation | undefined>(3);
    if (typeof operation !== 'string') {
      throw new SecurityConfigurationError(
        `${this.constructor.name} is not for routes. Put its decorator on a mechanism.`,
      );
    }
    return new Outcome(this.around(operation, execution.getArgByIndex(2), () => Outcome.statusOf(next.handle())));
  }

  /** @internal */
  protected abstract around(
    operation: Operation,
    context: HttpMessageContext,
    proceed: Proceed,
  ): Awaitable<AuthenticationStatus>;
}
