import type { ExecutionContext, Type } from '@nestjs/common';
import type { HttpAuthenticationMechanism, MechanismArguments } from '../../contract/http-authentication-mechanism.js';
import type { Operation } from './mechanism-interceptor.js';

/** A call of a mechanism, as Nest's interceptors expect one. */
export class InterceptedCall implements ExecutionContext {
  constructor(
    private readonly target: HttpAuthenticationMechanism,
    readonly args: [...MechanismArguments, Operation],
  ) {}

  getType<T>(): T {
    return 'http' as T;
  }

  getClass<T>(): Type<T> {
    return this.target.constructor as Type<T>;
  }

  getHandler(): () => unknown {
    return Reflect.get(this.target, this.args[3]) as () => unknown;
  }

  getArgs<T>(): T {
    return this.args as T;
  }

  getArgByIndex<T>(index: number): T {
    return this.args[index] as T;
  }

  switchToHttp(): ReturnType<ExecutionContext['switchToHttp']> {
    const [request, response, context] = this.args;
    return {
      getRequest: () => request as never,
      getResponse: () => response as never,
      getNext: () => context as never,
    };
  }

  switchToRpc(): never {
    throw new TypeError('A mechanism is called with a request and a response. Use switchToHttp().');
  }

  switchToWs(): never {
    return this.switchToRpc();
  }
}
