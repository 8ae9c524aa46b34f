import { Observable, type Subscriber } from 'rxjs';
import { runInScope, type SecurityScope } from '../../context/request-scope.js';

type Member = (...args: unknown[]) => unknown;

const NOTIFICATIONS = ['next', 'error', 'complete', 'unsubscribe'] as const;
const bound = new WeakSet<object>();

function isSubscriber(value: unknown): value is Record<(typeof NOTIFICATIONS)[number] | 'add', Member> {
  const { next, add, unsubscribe } = (value ?? {}) as Partial<Subscriber<unknown>>;
  return typeof next === 'function' && typeof add === 'function' && typeof unsubscribe === 'function';
}

// Each operator's subscriber adds itself to the one downstream, so following `add` reaches the source, inner streams
// too. It stops at `share()`, above which the operators belong to no single subscription.
function bind(subscriber: unknown, scope: SecurityScope): void {
  if (!isSubscriber(subscriber) || bound.has(subscriber)) return;
  bound.add(subscriber);
  for (const name of NOTIFICATIONS) {
    const notify = subscriber[name].bind(subscriber);
    subscriber[name] = (value): unknown => runInScope(scope, () => notify(value));
  }
  const add = subscriber.add.bind(subscriber);
  subscriber.add = (upstream): unknown => {
    bind(upstream, scope);
    return add(upstream);
  };
}

/** Runs a stream's operators in the subscriber's scope. Left alone, they run in that of whoever emits. */
export function bindToScope<T>(stream: Observable<T>, scope: SecurityScope): Observable<T> {
  return new Observable<T>((subscriber) => {
    bind(subscriber, scope);
    return runInScope(scope, () => stream.subscribe(subscriber));
  });
}
