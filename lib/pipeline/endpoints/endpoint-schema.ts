import * as v from 'valibot';
import { optionsObject } from '../../base/options/parse-options.js';

export const endpointPathSchema: v.GenericSchema<string> = v.pipe(
  v.string(),
  v.regex(
    /^(\/(?!\.\.?(\/|$))[\w.~-]+)+$/,
    'must be a path such as /auth, with no parameter, wildcard or slash at its end',
  ),
);

const jsonSchema = v.optional(v.looseObject({}, 'must be a JSON Schema object'));

export const endpointsSchema: v.GenericSchema = v.array(
  v.pipe(
    optionsObject({
      method: v.picklist(['GET', 'POST']),
      path: endpointPathSchema,
      caller: v.optional(v.picklist(['required', 'optional', 'ignored'])),
      crossSite: v.optional(v.boolean()),
      jsonOnly: v.optional(v.boolean()),
      openApi: v.optional(
        optionsObject({
          summary: v.optional(v.string()),
          request: jsonSchema,
          response: jsonSchema,
          error: jsonSchema,
        }),
      ),
      handle: v.function(),
      describeError: v.optional(v.function()),
    }),
    v.check(({ method, openApi }) => method === 'POST' || !openApi?.request, 'is a GET, which has no openApi.request'),
  ),
);
