import type { OpenAPIObject } from '@nestjs/swagger';
import type { SecurityScheme } from '../../mechanisms/contract/security-scheme.js';
import type { FullDescription } from '../../mechanisms/mechanism-description.js';
import type { EndpointTable } from '../../pipeline/endpoints/endpoint-table.js';
import type { SecuritySurvey } from './security-survey.js';

/** A mechanism that the document has a scheme for. */
export interface DocumentedMechanism extends FullDescription {
  /** Its key in `components.securitySchemes`. */
  readonly key: string;
  /** Whether a requirement may list scopes for it. OpenAPI 3.0 allows that for OAuth schemes alone. */
  readonly listsScopes: boolean;
}

type Schemes = NonNullable<NonNullable<OpenAPIObject['components']>['securitySchemes']>;

/** A mechanism does not know `endpointPrefix`, so a flow names an endpoint of its own by the path below that. */
function locateFlows(
  scheme: SecurityScheme,
  { endpoints = [] }: FullDescription,
  table: EndpointTable,
): SecurityScheme {
  for (const flow of Object.values(scheme.type === 'oauth2' ? scheme.flows : {}) as Record<string, unknown>[]) {
    for (const field of ['authorizationUrl', 'tokenUrl', 'refreshUrl']) {
      const own = endpoints.find(({ path }) => path === flow[field]);
      if (own) flow[field] = table.pathOf(own.path);
    }
  }
  return scheme;
}

function schemeOf(mechanism: FullDescription, { sessionCookieName, endpoints }: SecuritySurvey): SecurityScheme {
  const { name, securityScheme, usesSession } = mechanism;
  if (securityScheme) return locateFlows(structuredClone(securityScheme), mechanism, endpoints);
  if (usesSession) {
    const description = `The session of a login by ${name}. Sign in on the site, and the browser sends this cookie.`;
    return { type: 'apiKey', in: 'cookie', name: sessionCookieName, description };
  }
  // Without some scheme, its operations would read as public.
  const description = `The mechanism ${name} does not say where it reads its credential. This header is the usual place.`;
  return { type: 'apiKey', in: 'header', name: 'Authorization', description };
}

/** Gives each mechanism a scheme under its name, unless the document has one there. */
export function addSecuritySchemes(document: OpenAPIObject, survey: SecuritySurvey): DocumentedMechanism[] {
  const schemes = ((document.components ??= {}).securitySchemes ??= {});
  const taken = new Set<string>();
  return survey.mechanisms.map((mechanism) => {
    let key = mechanism.name.replace(/[^\w.-]/g, '_');
    while (taken.has(key)) key += '_';
    taken.add(key);
    if (!Object.hasOwn(schemes, key)) schemes[key] = schemeOf(mechanism, survey) as Schemes[string];
    const { type } = schemes[key] as { type?: string };
    const listsScopes = type === 'oauth2' || type === 'openIdConnect' || !document.openapi.startsWith('3.0');
    return { ...mechanism, key, listsScopes };
  });
}
