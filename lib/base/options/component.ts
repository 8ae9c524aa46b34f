import type { InjectionToken, Type } from '@nestjs/common';
import * as v from 'valibot';
import type { Awaitable } from '../awaitable.js';
import type { EventBus } from '../events/event-bus.js';
import type { SecurityLog } from '../security-log.js';

export const CREATE: unique symbol = Symbol('create');

/** What a built-in factory returns. Each application that lists it builds a component of its own from it, at boot. */
export interface ComponentDefinition<T> {
  /** @internal */
  [CREATE](host: ComponentHost, path: string): Awaitable<T>;
  /** Opaque: only the module can call it. */
  [CREATE](host: never, path: never): Awaitable<T>;
}

/** A built-in factory's result, an instance, or a class. */
export type Component<T> = ComponentDefinition<T> | Type<T> | T;

/** One application, as a component sees it at boot. `path` is an option's path, for error messages. */
export interface ComponentHost {
  /** The application's security log. */
  readonly log: SecurityLog;
  /** @internal */
  readonly events: EventBus;
  /** A class that some module provides is that provider; any other class is created with its dependencies. */
  resolve<T>(component: Component<T>, path: string): Promise<T>;
  /** A new instance, even of a class that a module provides. */
  create<T>(type: Type<T>, path: string): Promise<T>;
  /** A provider of any module. */
  find<T>(token: InjectionToken<T>): T | undefined;
  /** Runs when the application closes. */
  onShutdown(close: () => Awaitable<void>): void;
}

export function defineComponent<T>(
  create: (host: ComponentHost, path: string) => Awaitable<T>,
): ComponentDefinition<T> {
  return { [CREATE]: create };
}

export function isDefinition<T>(component: Component<T>): component is ComponentDefinition<T> {
  return typeof component === 'object' && component !== null && CREATE in component;
}

export function componentSchema<T>(): v.GenericSchema<Component<T>> {
  return v.custom<Component<T>>(
    (value) => (typeof value === 'object' && value !== null && !Array.isArray(value)) || typeof value === 'function',
    "must be a factory's result, an instance or a class",
  );
}
