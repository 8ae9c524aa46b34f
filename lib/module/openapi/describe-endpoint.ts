import type { MountedEndpoint } from '../../pipeline/endpoints/endpoint-table.js';
import type { Operation } from './describe-operation.js';

const FAILURE = {
  type: 'object',
  required: ['statusCode', 'message', 'code'],
  properties: { statusCode: { type: 'integer' }, message: { type: 'string' }, code: { type: 'string' } },
};

function contentOf(schema: object, types: string[] = ['application/json']): Record<string, { schema: object }> {
  return Object.fromEntries(types.map((type) => [type, { schema: structuredClone(schema) }]));
}

/** An endpoint as an operation, without its security. */
export function describeEndpoint({ endpoint, owner }: MountedEndpoint): Operation {
  const { summary, request, response, error = endpoint.describeError ? undefined : FAILURE } = endpoint.openApi ?? {};
  const types = ['application/json', 'application/x-www-form-urlencoded'];
  return {
    operationId: `${owner.name}_${endpoint.method.toLowerCase()}${endpoint.path}`.replace(/\W/g, '_'),
    tags: [owner.name],
    ...(summary !== undefined && { summary }),
    ...(request && { requestBody: { required: true, content: contentOf(request, types) } }),
    responses: {
      [response ? '200' : '2XX']: { description: 'Success.', ...(response && { content: contentOf(response) }) },
      default: { description: 'A failure.', ...(error && { content: contentOf(error) }) },
    },
  };
}
