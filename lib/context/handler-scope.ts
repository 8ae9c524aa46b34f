import type { CallHandler, NestInterceptor } from '@nestjs/common';
import { currentScope, runInScope, type SecurityScope } from './request-scope.js';

/** The request or message within which each `runAs` was called, if any. */
const origins = new WeakMap<SecurityScope, SecurityScope | undefined>();
/** How many intercepted handlers are running in a scope. It has no entry before its first. */
const handlers = new WeakMap<SecurityScope, number>();
/** The stand-in whose `runAs` is on the call stack, as opposed to one that a callback has inherited. */
let entered: SecurityScope | undefined;
/** Set while an interceptor runs, to learn what each `runAs` within it returns. */
let returned: ((standIn: SecurityScope, result: unknown) => void) | undefined;

/** The request or message that a scope is part of, through any `runAs`. */
export function originOf(scope: SecurityScope | undefined): SecurityScope | undefined {
  return scope && origins.has(scope) ? origins.get(scope) : scope;
}

/** Runs `work` as a caller whom the application has named. */
export function runAsStandIn<T>(standIn: SecurityScope, work: () => T): T {
  const outer = entered;
  origins.set(standIn, originOf(currentScope()));
  entered = standIn;
  try {
    const result = runInScope(standIn, work);
    returned?.(standIn, result);
    return result;
  } finally {
    entered = outer;
  }
}

/**
 * The scope for what lies behind an interceptor. A queue calls `next.handle()` in the scope of whoever went before, so
 * only a `runAs` that was meant for this call may take the place of its own scope.
 * @param around The `runAs` whose result the interceptor has returned, if any.
 */
function scopeBehind(own: SecurityScope, around: SecurityScope | undefined): SecurityScope {
  const current = currentScope();
  if (current === own) return own;
  if (!current || !origins.has(current)) return around ?? own;
  const origin = origins.get(current);
  if (origin && origin === originOf(own)) return current;
  // A queued task that calls `runAs` does so in the scope of a request whose handler has ended.
  return current === entered && (!origin || handlers.get(origin) === 0) ? current : (around ?? own);
}

/** The interceptor, with what lies behind it kept in its own call's scope. */
export function keepingScope(interceptor: NestInterceptor, first: SecurityScope): NestInterceptor {
  return {
    intercept(context, next) {
      const own = currentScope() ?? first;
      let around: SecurityScope | undefined;
      const behind = Object.create(next) as CallHandler;
      behind.handle = (): ReturnType<CallHandler['handle']> =>
        runInScope(scopeBehind(own, around), () => next.handle());
      const outer = returned;
      let last: { standIn: SecurityScope; result: unknown } | undefined;
      returned = (standIn, result): void => void (last = { standIn, result });
      try {
        const stream = interceptor.intercept(context, behind);
        if (last && last.result === stream && originOf(last.standIn) === originOf(own)) around = last.standIn;
        return stream;
      } finally {
        returned = outer;
      }
    },
  };
}

/** Runs a handler, and keeps its scope until it ends. */
export function held(scope: SecurityScope, handler: () => Promise<unknown>): Promise<unknown> {
  const release = scope.hold?.();
  const end = (): void => {
    handlers.set(scope, (handlers.get(scope) ?? 1) - 1);
    release?.();
  };
  handlers.set(scope, (handlers.get(scope) ?? 0) + 1);
  const result = handler();
  result.then(end, end);
  return result;
}
