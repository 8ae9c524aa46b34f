import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { GUARDS_METADATA } from '@nestjs/common/constants.js';
import type { ModulesContainer } from '@nestjs/core';
import { controllersOf, gatewaysOf, MESSAGE_PATTERN, methodsMarked } from './handlers.js';
import { guardsOf } from './route-marks.js';

class TransportGuard implements CanActivate {
  constructor(private readonly guard: CanActivate) {}

  canActivate(context: ExecutionContext): ReturnType<CanActivate['canActivate']> {
    return context.getType() === 'http' || this.guard.canActivate(context);
  }
}

/**
 * Puts the module's guard first on the classes that global guards may miss: the controllers of a microservice without
 * `inheritAppConfig`, and in Nest 11 the gateways. It replaces that of an earlier application with the same classes.
 */
export function guardOtherTransports(modules: ModulesContainer, guard: CanActivate): void {
  const listeners = controllersOf(modules).filter((type) => methodsMarked(type, MESSAGE_PATTERN).length > 0);
  for (const type of [...listeners, ...gatewaysOf(modules).map((gateway) => gateway.type)]) {
    const others = guardsOf(type).filter((each) => !(each instanceof TransportGuard));
    Reflect.defineMetadata(GUARDS_METADATA, [new TransportGuard(guard), ...others], type);
  }
}
