import type { InjectionToken, Type } from '@nestjs/common';
import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import { type Awaitable, andThen } from '../base/awaitable.js';
import type { EventBus } from '../base/events/event-bus.js';
import {
  type Component,
  type ComponentDefinition,
  type ComponentHost,
  CREATE,
  isDefinition,
} from '../base/options/component.js';
import { invalidOption } from '../base/options/parse-options.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { describeError, type SecurityLog } from '../base/security-log.js';
import { dependenciesOf, providersUnder } from '../platform/nest/providers.js';

type LifecycleHook =
  'onModuleInit' | 'onApplicationBootstrap' | 'onModuleDestroy' | 'beforeApplicationShutdown' | 'onApplicationShutdown';

/** Finds and creates one application's components, and stands in for Nest towards those that no module provides. */
export class NestComponentHost implements ComponentHost {
  private readonly instances = new WeakMap<object, unknown>();
  private readonly created: object[] = [];
  private readonly closers: (() => Awaitable<void>)[] = [];

  constructor(
    private readonly moduleRef: ModuleRef,
    private readonly modules: ModulesContainer,
    readonly log: SecurityLog,
    readonly events: EventBus,
  ) {}

  async resolve<T>(component: Component<T>, path: string): Promise<T> {
    if (isDefinition(component)) return this.instanceOf(component, path);
    if (typeof component !== 'function') return component;
    const type = component as Type<T>;
    if (
      !/^class\b/.test(Function.prototype.toString.call(type)) &&
      Object.getOwnPropertyNames((type.prototype as object | undefined) ?? {}).length < 2
    ) {
      throw invalidOption(path, `is a function. Call it, as in ${type.name || 'factory'}({ … }), or give a class`);
    }
    if (!this.instances.has(type))
      this.instances.set(type, this.provided(type, path) ?? (await this.create(type, path)));
    return this.instances.get(type) as T;
  }

  instanceOf<T>(definition: ComponentDefinition<T>, path: string = 'mechanisms'): Awaitable<T> {
    if (!this.instances.has(definition)) {
      const pending = definition[CREATE](this, path);
      this.instances.set(definition, pending);
      return andThen(pending, (instance) => {
        this.instances.set(definition, instance);
        return instance;
      });
    }
    return this.instances.get(definition) as Awaitable<T>;
  }

  async create<T>(type: Type<T>, path: string): Promise<T> {
    if (type.length > 0 && !dependenciesOf(type)) {
      throw invalidOption(
        path,
        `is the class ${type.name}, whose constructor has parameters. Mark it @Injectable(), or give an instance`,
      );
    }
    try {
      const instance = await this.moduleRef.create(type);
      this.created.push(instance as object);
      return instance;
    } catch (cause) {
      throw new SecurityConfigurationError(
        `SecurityModule option ${path} could not be created. Provide ${type.name} in a module, or add the modules of its dependencies to imports. ${describeError(cause)}`,
        { cause },
      );
    }
  }

  find<T>(token: InjectionToken<T>): T | undefined {
    return providersUnder(this.modules, token).find(({ instance }) => instance)?.instance as T | undefined;
  }

  onShutdown(close: () => Awaitable<void>): void {
    this.closers.push(close);
  }

  async callHook(hook: LifecycleHook, signal?: string): Promise<void> {
    for (const instance of this.created)
      await (instance as Partial<Record<LifecycleHook, (signal?: string) => unknown>>)[hook]?.(signal);
  }

  async close(): Promise<void> {
    const outcomes = await Promise.allSettled(this.closers.splice(0).map(async (close) => close()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') this.log.fault(outcome.reason);
  }

  private provided<T>(type: Type<T>, path: string): T | undefined {
    const provider = providersUnder(this.modules, type).find(({ isTransient }) => !isTransient);
    if (!provider || provider.isDependencyTreeStatic()) return provider?.instance as T | undefined;
    throw invalidOption(
      path,
      `is ${type.name}, which is request-scoped or depends on a provider that is. Make it a singleton, and read the request from its arguments or from SecurityContext`,
    );
  }
}
