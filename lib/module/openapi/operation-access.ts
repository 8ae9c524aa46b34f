import { type Access, both, DENIED, PUBLIC } from '../../authorization/access.js';
import { isOpenPage, policyAccess } from '../../authorization/protections/open-pages.js';
import type { Route } from '../../authorization/resources/routes/route-table.js';
import { ANY_SEGMENT } from '../../authorization/resources/url-pattern-spec.js';
import type { SecuritySurvey } from './security-survey.js';

/** An operation of the document. */
export interface OperationAddress {
  /** In upper case. */
  readonly method: string;
  readonly template: string;
  readonly operationId: string | undefined;
}

/** By default @nestjs/swagger calls an operation `Controller_method`, with a version or an index after it. */
function isNamedBy({ handler }: Route, operationId: string = ''): boolean {
  const name = handler.replace('.', '_');
  return operationId.startsWith(name) && /^($|[_[])/.test(operationId.slice(name.length));
}

/** What the guard asks of a request for this operation. `undefined` if no route serves it and no constraint covers it. */
export function operationAccess(survey: SecuritySurvey, operation: OperationAddress): Access | undefined {
  const { method, template, operationId } = operation;
  const { routes, constraints } = survey.accessMap;
  const written = template.replace(/\{[^}]*\}/g, ANY_SEGMENT);
  // A document made with `ignoreGlobalPrefix` lacks the prefix.
  const readings = [written, survey.globalPrefix + written.replace(/^\/$/, '') || '/'].map((path) => {
    const matches = routes.find(method, path);
    const named = matches.filter((route) => isNamedBy(route, operationId));
    return { path, isNamed: named.length > 0, served: named.length > 0 ? named : matches };
  });
  const { path = written, served = [] } =
    readings.find(({ isNamed }) => isNamed) ?? readings.find((reading) => reading.served.length > 0) ?? {};

  const dialogs = survey.mechanisms.flatMap(({ loginToContinue }) => loginToContinue ?? []);
  const isOpen = isOpenPage(dialogs, survey.publicUrl, method, path);
  const constrained = isOpen ? PUBLIC : (constraints.accessFor(method, path) ?? DENIED);
  if (served.length === 0 && constrained === PUBLIC) return undefined;
  return served.reduce((access, route) => both(access, policyAccess(route, isOpen)), constrained);
}
