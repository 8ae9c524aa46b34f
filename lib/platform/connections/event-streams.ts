import type { NestInterceptor, Type } from '@nestjs/common';
import { INTERCEPTORS_METADATA, SSE_METADATA } from '@nestjs/common/constants.js';
import { DiscoveryService, type ModulesContainer } from '@nestjs/core';
import { takeUntil } from 'rxjs';
import type { NativeRequest } from '../../http/native.js';
import { Exchange } from '../../mechanisms/contract/exchange.js';
import { methodsMarked } from '../nest/handlers.js';
import { interceptorsOf } from '../nest/interceptors.js';
import { bindToScope } from './bind-to-scope.js';
import { leaseStream } from './stream-lease.js';

const ownScope: NestInterceptor = {
  intercept(context, next) {
    const exchange = Exchange.of(context.getArgByIndex<NativeRequest>(0));
    return exchange ? bindToScope(next.handle().pipe(takeUntil(leaseStream(exchange))), exchange) : next.handle();
  },
};

function addOwnScope(handler: object): void {
  const interceptors = interceptorsOf(handler);
  if (!interceptors.includes(ownScope))
    Reflect.defineMetadata(INTERCEPTORS_METADATA, [...interceptors, ownScope], handler);
}

/**
 * Gives each `@Sse()` route, and no other, an innermost interceptor that keeps its stream in its request's scope, and
 * ends it with its login.
 */
export function bindEventStreams(modules: ModulesContainer): void {
  for (const { metatype, instance } of new DiscoveryService(modules).getControllers()) {
    for (const { key, method } of methodsMarked(metatype as Type, SSE_METADATA)) {
      addOwnScope(method);
      // Under Nest's `instrument`, the instance gives a wrapper with a copy of the method's metadata.
      addOwnScope((instance as Record<string, object> | undefined)?.[key] ?? method);
    }
  }
}
