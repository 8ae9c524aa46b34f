import { sharesRequests } from '../authorization/resources/constraints/pattern-rules.js';
import type { CheckedConstraint } from '../authorization/resources/constraints/security-constraint.js';
import { invalidOption } from '../base/options/parse-options.js';
import type { MechanismList } from '../mechanisms/mechanism-list.js';

/** Stops the boot if a constraint names a mechanism that is not there, or that would never be asked. */
export function checkConstraintMechanisms(constraints: readonly CheckedConstraint[], list: MechanismList): void {
  for (const [index, constraint] of constraints.entries()) {
    for (const name of constraint.mechanisms ?? []) {
      if (!list.get(name, `SecurityModule option constraints[${index}].mechanisms`).onlyWhereNamed) continue;
      const unnamed = constraints.findIndex((other) => !other.mechanisms && sharesRequests(constraint, other));
      if (unnamed < 0) continue;
      throw invalidOption(
        `constraints[${unnamed}].mechanisms`,
        `is required, since constraints[${index}] covers the same requests for ${name}, which has onlyWhereNamed. List the mechanisms that it admits`,
      );
    }
  }
}
