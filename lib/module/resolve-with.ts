import type { Component, ComponentHost } from '../base/options/component.js';
import { invalidOption } from '../base/options/parse-options.js';

/** Resolves a component, and checks that it has the methods of its contract. */
export async function resolveWith<T extends object>(
  methods: readonly NoInfer<keyof T & string>[],
  component: Component<T>,
  host: ComponentHost,
  path: string,
): Promise<T> {
  const instance = await host.resolve(component, path);
  const missing = methods.find((method) => typeof instance[method] !== 'function');
  if (missing !== undefined) throw invalidOption(path, `must have a ${missing}() method`);
  return instance;
}
