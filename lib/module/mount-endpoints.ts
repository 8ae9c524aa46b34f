import type { AccessMap } from '../authorization/resources/access-map.js';
import { type EndpointOwner, EndpointTable } from '../pipeline/endpoints/endpoint-table.js';
import type { Components } from './resolve-components.js';

interface Part {
  readonly name: string;
  readonly endpoints?: EndpointOwner['endpoints'];
}

export function endpointOwners(mechanisms: readonly Part[], features: readonly Part[]): EndpointOwner[] {
  const owners = (kind: EndpointOwner['kind'], parts: readonly Part[]): EndpointOwner[] =>
    parts.map(({ name, endpoints }, index) => ({ kind, name, endpoints, option: `${kind}s[${index}]` }));
  return [...owners('mechanism', mechanisms), ...owners('feature', features)];
}

/** The endpoints of an application that has booted. */
export function mountEndpoints(
  { mechanisms, features, state }: Components,
  prefix: string,
  accessMap: AccessMap,
): EndpointTable {
  const parts = mechanisms.all.map(({ name, traits }) => ({
    name,
    endpoints: traits.flatMap((each) => each.endpoints ?? []),
  }));
  const table = new EndpointTable(endpointOwners(parts, features), prefix, state.publicUrl, accessMap);
  for (const { name, traits } of mechanisms.all) {
    for (const path of traits.flatMap(({ endpointPaths = [] }) => endpointPaths))
      if (path !== undefined) table.reserve(path, `mechanism ${name}`);
  }
  return table;
}
