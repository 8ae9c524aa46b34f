import type { Component, ComponentHost } from '../base/options/component.js';
import { invalidOption } from '../base/options/parse-options.js';
import type { Feature } from '../mechanisms/contract/feature.js';

export async function installFeatures(
  components: readonly Component<Feature>[],
  host: ComponentHost,
): Promise<Feature[]> {
  const features: Feature[] = [];
  for (const [index, component] of components.entries()) {
    const path = `features[${index}]`;
    const feature = await host.resolve(component, path);
    const { name } = feature;
    if (typeof name !== 'string' || name === '') throw invalidOption(path, 'is not a feature: give it a name');
    if ('validateRequest' in feature) throw invalidOption(path, 'is a mechanism. List it in mechanisms');
    if (features.some((earlier) => earlier.name === name))
      throw invalidOption(path, `has the name "${name}", as an earlier one has. Give it a name of its own`);
    await feature.start?.(host, path);
    features.push(feature);
  }
  return features;
}
