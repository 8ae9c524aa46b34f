import { type Access, DENIED, onlyMechanisms } from '../../access.js';
import { describeAccess } from '../../describe-access.js';
import type { CheckedConstraint } from './security-constraint.js';

function lists(methods: readonly string[], method: string): boolean {
  return methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
}

function coversMethod({ methods, omitMethods }: CheckedConstraint, method: string): boolean {
  return methods ? lists(methods, method) : !lists(omitMethods ?? [], method);
}

/** Whether the two are combined for some request. */
export function sharesRequests(a: CheckedConstraint, b: CheckedConstraint): boolean {
  const methods = ['', ...(a.methods ?? []), ...(b.methods ?? [])];
  return (
    a.urlPatterns.some((pattern) => b.urlPatterns.includes(pattern)) &&
    methods.some((method) => coversMethod(a, method) && coversMethod(b, method))
  );
}

function anyMechanism(constraints: readonly CheckedConstraint[]): string[] | undefined {
  return constraints.every(({ mechanisms }) => mechanisms)
    ? constraints.flatMap(({ mechanisms = [] }) => mechanisms)
    : undefined;
}

/** Servlet 6.0 §13.8.1: a constraint for nobody beats all, one for everyone beats roles, and roles add up. */
function combine(constraints: readonly CheckedConstraint[]): Access {
  if (constraints.length === 0 || constraints.some(({ rolesAllowed }) => rolesAllowed?.length === 0)) return DENIED;
  const open = constraints.filter(({ permitAll }) => permitAll);
  if (open.length > 0) return onlyMechanisms(anyMechanism(open));
  const grants = constraints.map(({ rolesAllowed = [], mechanisms }) => ({ roles: rolesAllowed, mechanisms }));
  return { denied: false, requirements: [grants], mechanisms: anyMechanism(constraints) };
}

/** The constraints of one URL pattern, combined for each method. */
export class PatternRules {
  private readonly byMethod = new Map<string, Access>();
  private readonly otherMethods: Access;

  constructor(
    private readonly pattern: string,
    private readonly constraints: readonly CheckedConstraint[],
  ) {
    const accessFor = (method: string): Access =>
      combine(constraints.filter((constraint) => coversMethod(constraint, method)));
    const named = constraints.flatMap(({ methods = [], omitMethods = [] }) => [...methods, ...omitMethods]);
    for (const method of named.length > 0 ? [...named, 'HEAD'] : []) this.byMethod.set(method, accessFor(method));
    this.otherMethods = accessFor('');
  }

  describe(method: string): string {
    const isCovered = this.constraints.some((constraint) => coversMethod(constraint, method));
    const who = isCovered ? describeAccess(this.accessFor(method)) : 'nobody, as the method is not covered';
    return `constraint ${this.pattern || "''"} (${who})`;
  }

  accessFor(method: string): Access {
    return this.byMethod.get(method) ?? this.otherMethods;
  }
}
