import * as v from 'valibot';
import { optionsObject } from '../base/options/parse-options.js';

/** What the module writes to Nest's logger, beside warnings and faults. */
export interface LoggingOptions {
  /** Lists every route and what protects it, at boot. Default: false. */
  routes?: boolean;
  /** Explains each request's decision step by step, at the debug level. Default: false. */
  decisions?: boolean;
  /** Writes each security event as one line of JSON. Default: false. */
  events?: boolean;
}

export const loggingSchema = optionsObject({
  routes: v.optional(v.boolean(), false),
  decisions: v.optional(v.boolean(), false),
  events: v.optional(v.boolean(), false),
});
