import { types } from 'node:util';
import { type Component, type ComponentHost, isDefinition } from '../base/options/component.js';
import { invalidOption } from '../base/options/parse-options.js';
import { describeError } from '../base/security-log.js';
import { HttpAuthenticationMechanismWrapper } from './contract/http-authentication-mechanism-wrapper.js';
import type { HttpAuthenticationMechanism } from './contract/http-authentication-mechanism.js';
import { traitsOf } from './contract/mechanism-traits.js';
import { InterceptedMechanism } from './interceptors/chain/intercepted-mechanism.js';
import { checkedTraitsOf, checkNoneIsSkipped, checkTraitsApply } from './interceptors/check-traits.js';
import { withDecorators } from './interceptors/with-interceptors.js';
import { MechanismEntry } from './mechanism-entry.js';

/** How far below a field a built-in is looked for: enough for a map of tenants that each have a list. */
const MAX_DEPTH = 3;

function membersOf(value: unknown): unknown[] {
  if (Array.isArray(value) || types.isMap(value) || types.isSet(value)) return [...value.values()];
  if (typeof value !== 'object' || value === null) return [];
  // An instance of a class is somebody else's, such as an injected service.
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) return [];
  return Object.values(Object.getOwnPropertyDescriptors(value)).map((field): unknown => field.value);
}

function isBuiltIn(value: unknown): value is HttpAuthenticationMechanism {
  return isDefinition(value) && 'validateRequest' in value;
}

function builtInsIn(value: unknown, depth: number): HttpAuthenticationMechanism[] {
  if (isBuiltIn(value)) return [value];
  return depth < MAX_DEPTH ? membersOf(value).flatMap((member) => builtInsIn(member, depth + 1)) : [];
}

/** The mechanism, and those that it wraps or keeps in its fields, with built-ins among them created and checked. */
async function partsOf(
  mechanism: HttpAuthenticationMechanism,
  host: ComponentHost,
  path: string,
): Promise<HttpAuthenticationMechanism[]> {
  const fields: unknown[] = Object.values(mechanism);
  const inner = fields.filter(isBuiltIn);
  if (mechanism instanceof HttpAuthenticationMechanismWrapper) inner.push(mechanism.getWrapped());
  if (mechanism instanceof InterceptedMechanism && !inner.includes(mechanism.target)) inner.push(mechanism.target);
  const parts = [mechanism];
  for (const part of inner) parts.push(...(await partsOf(await host.resolve(part, path), host, path)));
  for (const part of fields.flatMap((field) => (isBuiltIn(field) ? [] : builtInsIn(field, 0)))) {
    try {
      parts.push(await host.resolve(part, path));
    } catch (error) {
      // A list of tenants may have one that is never picked, such as one whose secret this environment lacks.
      host.log.warn(`${path} holds a mechanism that will fail if it is called: ${describeError(error)}`);
    }
  }
  if (mechanism instanceof InterceptedMechanism) checkNoneIsSkipped(mechanism, parts, path);
  return parts;
}

export async function installMechanism(
  component: Component<HttpAuthenticationMechanism>,
  host: ComponentHost,
  path: string,
): Promise<MechanismEntry> {
  const mechanism = await host.resolve(component, path);
  if (typeof mechanism.validateRequest !== 'function') {
    throw invalidOption(path, 'is not a mechanism: give it a validateRequest() method');
  }
  const parts = await partsOf(mechanism, host, path);
  const onlyWhereNamed = parts.find((part) => part.onlyWhereNamed !== undefined)?.onlyWhereNamed ?? false;
  if (typeof onlyWhereNamed !== 'boolean') throw invalidOption(`${path}.onlyWhereNamed`, 'must be true or false');
  const className = (mechanism as object).constructor?.name;
  for (const part of parts) checkedTraitsOf(part, path);
  const intercepted = withDecorators(mechanism, parts, path);
  checkTraitsApply(intercepted, parts, path);
  return new MechanismEntry(
    intercepted,
    mechanism.name ?? (className && className !== 'Object' ? className : path),
    [intercepted, ...parts].find((part) => part.interactive !== undefined)?.interactive ?? false,
    onlyWhereNamed,
    parts.some(
      (part) =>
        part.secureResponse !== undefined &&
        part.secureResponse !== HttpAuthenticationMechanismWrapper.prototype.secureResponse,
    ),
    [...new Set([intercepted, ...parts].flatMap(traitsOf))],
    isDefinition(component),
  );
}
