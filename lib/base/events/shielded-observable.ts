import { Observable, type Observer, type Operator, Subscriber, type Subscription } from 'rxjs';
import { recover } from '../awaitable.js';

type Listener<T> = Partial<Observer<T>> | ((value: T) => void) | null;

/** RxJS rethrows a subscriber's error where nothing can catch it. This, and what is piped from it, reports it instead. */
export class ShieldedObservable<T> extends Observable<T> {
  constructor(
    private readonly inner: Observable<T>,
    private readonly report: (error: unknown) => void,
  ) {
    super((subscriber) => inner.subscribe(subscriber));
  }

  // oxlint-disable-next-line typescript/no-deprecated -- part of the signature of lift()
  override lift<R>(operator?: Operator<T, R>): Observable<R> {
    // oxlint-disable-next-line typescript/no-deprecated -- the only way to stay in the chain that pipe() builds
    return new ShieldedObservable(this.inner.lift(operator), this.report);
  }

  override subscribe(
    listener?: Listener<T>,
    error?: ((error: unknown) => void) | null,
    complete?: (() => void) | null,
  ): Subscription {
    if (listener instanceof Subscriber) return this.inner.subscribe(listener as Subscriber<T>);
    const observer = typeof listener === 'object' && listener ? listener : { next: listener, error, complete };
    const safely = (call: () => unknown): void => void recover(call, this.report);
    return this.inner.subscribe({
      next: (value) => safely(() => observer.next?.(value)),
      error: (fault: unknown) => safely(() => (observer.error ? observer.error(fault) : this.report(fault))),
      complete: () => safely(() => observer.complete?.()),
    });
  }
}
