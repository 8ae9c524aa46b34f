import type { Awaitable } from '../../base/awaitable.js';
import { runInScope, type SecurityScope } from '../../context/request-scope.js';

function iteratorOf(source: unknown): AsyncIterator<unknown> | undefined {
  const candidate = source as Partial<AsyncIterable<unknown> & AsyncIterator<unknown>> | null | undefined;
  return candidate?.[Symbol.asyncIterator]?.() ?? (candidate?.next ? (source as AsyncIterator<unknown>) : undefined);
}

/**
 * Checks the subscriber when each event has arrived, and before anything else sees it. It is no generator, since a
 * generator could not be closed while it waits for an event.
 * @param admit Gives the subscriber's scope of the moment, or throws the refusal that ends the subscription.
 */
export function guardedEvents(source: unknown, first: SecurityScope, admit: () => Awaitable<SecurityScope>): unknown {
  let scope = first;
  const events = runInScope(scope, () => iteratorOf(source));
  if (!events) return source;
  const close = async (): Promise<IteratorResult<unknown>> => {
    await runInScope(scope, () => events.return?.());
    return { done: true, value: undefined };
  };
  const guarded: AsyncIterableIterator<unknown> = {
    async next() {
      const event = await runInScope(scope, () => events.next());
      if (event.done) return event;
      try {
        scope = await admit();
        return event;
      } catch (refusal) {
        await close().catch((fault: unknown) => scope.application?.log.fault(fault));
        throw refusal;
      }
    },
    return: close,
    async throw(error: unknown) {
      await close();
      throw error;
    },
    [Symbol.asyncIterator]: () => guarded,
  };
  return guarded;
}
