import * as v from 'valibot';
import { type Component, isDefinition } from '../../base/options/component.js';
import { parseOptions } from '../../base/options/parse-options.js';
import { HttpAuthenticationMechanismWrapper } from '../../mechanisms/contract/http-authentication-mechanism-wrapper.js';
import type { HttpAuthenticationMechanism } from '../../mechanisms/contract/http-authentication-mechanism.js';
import { traitsOf } from '../../mechanisms/contract/mechanism-traits.js';
import { decoratorOptionsOf } from '../../mechanisms/interceptors/decorators.js';
import { loginToContinueSchema } from '../../mechanisms/interceptors/login-to-continue/login-to-continue-options.js';
import { builtInDescription, type Inspect, type FullDescription } from '../../mechanisms/mechanism-description.js';
import { type FindProvider, inspectClass } from '../../platform/nest/inspect-class.js';

function partsOf(mechanism: HttpAuthenticationMechanism): HttpAuthenticationMechanism[] {
  const fields = Object.values(mechanism) as HttpAuthenticationMechanism[];
  const inner = fields.filter((field): boolean => isDefinition(field) && 'validateRequest' in field);
  if (mechanism instanceof HttpAuthenticationMechanismWrapper) inner.push(mechanism.getWrapped());
  return [mechanism, ...inner.flatMap(partsOf)];
}

/** Describes an entry of the `mechanisms` option, whether or not the application has started. */
export function describeMechanism(
  component: Component<HttpAuthenticationMechanism>,
  path: string,
  find: FindProvider,
): FullDescription {
  const inspect: Inspect = (type) => inspectClass(type, find);
  const builtIn = builtInDescription(component, path, inspect);
  if (builtIn) return builtIn;
  const mechanism = (typeof component === 'function' ? inspect(component) : component) as HttpAuthenticationMechanism;
  const parts = partsOf(mechanism);
  const inner = parts.flatMap((part) => builtInDescription(part, path, inspect) ?? []);
  const decorators = decoratorOptionsOf(parts.flatMap((part) => (part.constructor as object | undefined) ?? []));
  const className = (mechanism as object).constructor?.name;
  return {
    name: mechanism.name ?? (className && className !== 'Object' ? className : path),
    securityScheme: [...parts, ...inner].find((part) => part.securityScheme)?.securityScheme,
    onlyWhereNamed: [...parts, ...inner].find((part) => part.onlyWhereNamed !== undefined)?.onlyWhereNamed,
    usesSession: decorators.autoApplySession === true || inner.some((part) => part.usesSession),
    grantsScopes: [...parts.flatMap(traitsOf), ...inner].some((part) => part.grantsScopes),
    endpoints: [...new Set([...parts.flatMap(traitsOf), ...inner].flatMap((part) => part.endpoints ?? []))],
    loginToContinue:
      parseOptions(v.optional(loginToContinueSchema), decorators.loginToContinue, `${path}.loginToContinue`) ??
      inner.find((part) => part.loginToContinue)?.loginToContinue,
  };
}
