import type { AccessMap } from '../authorization/resources/access-map.js';
import { EndpointTable, type EndpointOwner } from '../pipeline/endpoints/endpoint-table.js';
import type { Components } from './resolve-components.js';

/** The endpoints of an application that has booted. */
export function mountEndpoints(
  { mechanisms, features, state }: Components,
  prefix: string,
  accessMap: AccessMap,
): EndpointTable {
  const owners = [
    ...mechanisms.all.map(({ name, traits }, index): EndpointOwner => {
      const endpoints = traits.flatMap((each) => each.endpoints ?? []);
      return { kind: 'mechanism', name, option: `mechanisms[${index}]`, endpoints };
    }),
    ...features.map(({ name, endpoints }, index): EndpointOwner => {
      return { kind: 'feature', name, option: `features[${index}]`, endpoints };
    }),
  ];
  const table = new EndpointTable(owners, prefix, state.publicUrl, accessMap);
  for (const { name, traits } of mechanisms.all) {
    for (const path of traits.flatMap(({ endpointPaths = [] }) => endpointPaths))
      if (path !== undefined) table.reserve(path, `mechanism ${name}`);
  }
  return table;
}
