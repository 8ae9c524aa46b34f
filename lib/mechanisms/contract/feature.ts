import type { Endpoint } from './endpoint.js';

/** A part of an application's security that is neither a mechanism nor a store. List it in the option `features`. */
export interface Feature {
  /** Unique among the application's features. The route table and error messages show it. */
  readonly name: string;
  /** What it serves under `endpointPrefix`. Default: nothing. */
  readonly endpoints?: readonly Endpoint[];
}
