import type { OpenAPIObject } from '@nestjs/swagger';
import { type Access, ANY_CALLER, type Grant, needsCaller } from '../../authorization/access.js';
import type { DocumentedMechanism } from './security-schemes.js';

export type Operation = NonNullable<OpenAPIObject['paths'][string]['get']>;
type Requirement = NonNullable<Operation['security']>[number];

function grantsFor(grants: readonly Grant[], { name, grantsScopes = false }: DocumentedMechanism): Grant[] {
  return grants.filter(
    ({ roles, scopes, mechanisms }) =>
      roles.length > 0 && (mechanisms?.includes(name) ?? true) && (scopes === undefined || grantsScopes),
  );
}

function admitsAnyCaller({ roles, scopes }: Grant): boolean {
  return roles.includes(ANY_CALLER) && scopes === undefined;
}

/** A requirement needs all its scopes, so each choice among `@ScopesAllowed`'s is a requirement of its own. */
function requirementsOf(access: Access, mechanism: DocumentedMechanism): Requirement[] {
  let choices: string[][] = [[]];
  for (const grants of mechanism.listsScopes ? access.requirements : []) {
    const wanted = grants.flatMap(({ scopes = [] }) => scopes);
    if (wanted.length > 0)
      choices = choices.flatMap((chosen) => wanted.map((scope) => [...new Set([...chosen, scope])]));
  }
  return choices.map((scopes) => ({ [mechanism.key]: scopes }));
}

function wantOf(grant: Grant): string {
  const { roles, scopes, mechanisms } = grant;
  const wants = [
    roles.includes(ANY_CALLER) ? [] : `the role ${roles.join(' or ') || 'that nobody has'}`,
    scopes ? `the scope ${scopes.join(' or ')}` : [],
    mechanisms ? `a login by ${mechanisms.join(' or ')}` : [],
  ];
  return wants.flat().join(' with ');
}

function addRequirements(operation: Operation, access: Access, mechanisms: readonly DocumentedMechanism[]): void {
  // An empty requirement would say that anonymous callers pass.
  const written = (operation.security ?? []).filter((requirement) => Object.keys(requirement).length > 0);
  const missing = mechanisms.filter(({ key }) => !written.some((requirement) => Object.hasOwn(requirement, key)));
  const security = [...written, ...missing.flatMap((mechanism) => requirementsOf(access, mechanism))];
  if (security.length > 0) operation.security = security;
  else delete operation.security;
}

function addResponse(operation: Operation, status: 401 | 403, description: string): void {
  // A copy, since operations of one controller may share the object.
  operation.responses = { [status]: { description }, ...operation.responses };
}

/** @param checksCrossSite Whether the operation refuses a session cookie that another site's page sent. */
export function describeOperation(
  operation: Operation,
  access: Access,
  mechanisms: readonly DocumentedMechanism[],
  checksCrossSite: boolean,
): void {
  if (access.denied) {
    // OpenAPI cannot say "nobody", and no requirement at all would say "everybody".
    addRequirements(operation, access, mechanisms);
    return addResponse(operation, 403, 'Nobody may call this operation.');
  }
  if (!needsCaller(access)) {
    operation.security ??= [];
    return;
  }
  const recognized = mechanisms.filter(
    ({ name, onlyWhereNamed }) => access.mechanisms?.includes(name) ?? !onlyWhereNamed,
  );
  const sufficient = recognized.filter((mechanism) =>
    access.requirements.every((grants) => grantsFor(grants, mechanism).length > 0),
  );
  addRequirements(operation, access, [sufficient, recognized].find((list) => list.length > 0) ?? mechanisms);
  addResponse(operation, 401, 'The request has no valid credentials.');

  const reasons = access.requirements
    .filter((grants) => !recognized.every((mechanism) => grantsFor(grants, mechanism).some(admitsAnyCaller)))
    .map((grants) => `The caller needs ${grants.map(wantOf).join(', or ')}.`);
  if (checksCrossSite && recognized.some(({ usesSession }) => usesSession))
    reasons.push('A request with the session cookie must not come from another site.');
  if (reasons.length > 0) addResponse(operation, 403, [...new Set(reasons)].join(' '));
}
