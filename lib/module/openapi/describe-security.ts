import type { INestApplication } from '@nestjs/common';
import type { OpenAPIObject } from '@nestjs/swagger';
import { METHODS } from 'node:http';
import { isSafeMethod } from '../../http/request-kind.js';
import { describeEndpoint } from './describe-endpoint.js';
import { describeOperation, type Operation } from './describe-operation.js';
import { operationAccess } from './operation-access.js';
import { addSecuritySchemes } from './security-schemes.js';
import { surveySecurity } from './security-survey.js';

/**
 * Adds the security schemes, the endpoints of features and mechanisms, and each operation's requirements with its
 * 401 and 403, from the policies that the application enforces. Call it once the global prefix, versioning and global
 * guards are set, before or after `init()`.
 * @param document What `SwaggerModule.createDocument` returned. It is changed in place, and returned.
 */
export function describeSecurity<T extends OpenAPIObject>(app: INestApplication, document: T): T {
  const given = document as Partial<OpenAPIObject> | undefined;
  if (typeof given?.openapi !== 'string' || !given.paths) {
    throw new TypeError('describeSecurity() takes the application, then the result of SwaggerModule.createDocument().');
  }
  const survey = surveySecurity(app);
  const mechanisms = addSecuritySchemes(document, survey);
  for (const each of survey.endpoints.all)
    (document.paths[each.path] ??= {})[each.method === 'GET' ? 'get' : 'post'] ??= describeEndpoint(each);
  for (const [template, item] of Object.entries(document.paths)) {
    for (const [field, operation] of Object.entries(item) as [string, Operation | undefined][]) {
      const method = field.toUpperCase();
      if (!operation || !(METHODS.includes(method) || method === 'QUERY')) continue;
      const access =
        survey.endpoints.find(method, template)?.access ??
        operationAccess(survey, { method, template, operationId: operation.operationId });
      if (access) describeOperation(operation, access, mechanisms, survey.checksCrossSite && !isSafeMethod(method));
    }
  }
  return document;
}
