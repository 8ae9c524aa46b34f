import { NO_NAMES } from '../../base/groups.js';
import { APPLICATION_SOURCE, type Caller } from './caller.js';

type NameTable = Readonly<Record<string, readonly (string | number)[]>>;

function toMap(table: NameTable): Map<string, string[]> {
  return new Map(Object.entries(table).map(([name, roles]) => [name, roles.map(String)]));
}
export type CallerFacts = Pick<Caller, 'principal' | 'groups' | 'mechanism'> & Partial<Omit<Caller, 'name' | 'roles'>>;

const confined = new WeakSet<Caller>();

/** Whether the caller's mechanism has `onlyWhereNamed`. */
export function countsOnlyWhereNamed(caller: Caller): boolean {
  return confined.has(caller);
}

/** Builds callers, with their groups mapped to roles (§1.2.1). */
export class CallerFactory {
  /** The names of the mechanisms that have `onlyWhereNamed`. The boot fills it in. */
  readonly onlyWhereNamed = new Set<string>();
  private readonly groupRoles: ReadonlyMap<string, readonly string[]>;
  private readonly hierarchy: ReadonlyMap<string, readonly string[]>;

  constructor(groupRoles: NameTable, roleHierarchy: NameTable) {
    this.groupRoles = toMap(groupRoles);
    this.hierarchy = toMap(roleHierarchy);
  }

  /** Every role that the two tables name. */
  get declaredRoles(): string[] {
    return [...this.groupRoles.values(), ...this.hierarchy.values(), [...this.hierarchy.keys()]].flat();
  }

  create(facts: CallerFacts): Caller {
    const caller = Object.freeze({
      name: facts.principal.name,
      principal: facts.principal,
      groups: facts.groups,
      roles: this.rolesOf(facts.groups),
      mechanism: facts.mechanism,
      source: facts.source ?? APPLICATION_SOURCE,
      uniqueId: facts.uniqueId,
      scopes: facts.scopes ?? NO_NAMES,
      authenticatedAt: facts.authenticatedAt ?? Date.now(),
      remembered: facts.remembered ?? false,
    });
    if (this.onlyWhereNamed.has(caller.mechanism)) confined.add(caller);
    return caller;
  }

  private rolesOf(groups: readonly string[]): readonly string[] {
    if (this.groupRoles.size === 0 && this.hierarchy.size === 0) return groups;
    const roles = new Set(groups.flatMap((group) => this.groupRoles.get(group) ?? group));
    // A set's iterator visits what is added on the way, and each role once, so a cycle ends.
    for (const role of roles) for (const implied of this.hierarchy.get(role) ?? NO_NAMES) roles.add(implied);
    return Object.freeze([...roles]);
  }
}
