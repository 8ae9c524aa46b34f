import { toName } from '../base/groups.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { DENIED, onlyMechanisms, PUBLIC, requireRoles, requireScopes } from './access.js';
import { ruleDecorator } from './declare-rule.js';
import { MECHANISM_RULE, ROLE_RULE, SCOPE_RULE } from './role-rules.js';

const SCOPE_TOKEN = /^[!#-[\]-~]+$/;

function checkedNames(decorator: string, names: readonly unknown[]): readonly string[] {
  const flat = names.flat();
  if (flat.every((name): name is string => typeof name === 'string' && name !== '')) return Object.freeze(flat);
  throw new SecurityConfigurationError(`@${decorator} takes names that are not empty.`);
}

/**
 * Admits a caller with any one of these roles. `'**'` is any caller; no role at all is nobody. A number stands for its
 * decimal string.
 */
export function RolesAllowed(...roles: (string | number)[]): ClassDecorator & MethodDecorator {
  const names = checkedNames('RolesAllowed', roles.flat().map(toName));
  const label = `@RolesAllowed(${names.join(', ')})`;
  return ruleDecorator({ kind: ROLE_RULE, label, access: requireRoles(names), roles: names });
}

/** Admits a caller whose token has any one of these scopes, if the role rule does too. No scope at all is nobody. */
export function ScopesAllowed(...scopes: string[]): ClassDecorator & MethodDecorator {
  const names = checkedNames('ScopesAllowed', scopes);
  if (!names.every((name) => SCOPE_TOKEN.test(name))) {
    throw new SecurityConfigurationError(
      '@ScopesAllowed takes each scope as an argument of its own, in ASCII, with no space, quote or backslash (RFC 6749 §3.3).',
    );
  }
  const label = `@ScopesAllowed(${names.join(', ')})`;
  return ruleDecorator({ kind: SCOPE_RULE, label, access: requireScopes(names), roles: [] });
}

/** Admits everyone, anonymous callers too. URL constraints and `@ScopesAllowed` still apply. */
export function PermitAll(): ClassDecorator & MethodDecorator {
  return ruleDecorator({ kind: ROLE_RULE, label: '@PermitAll()', access: PUBLIC, roles: [] });
}

/** Admits nobody: 403, with no login. */
export function DenyAll(): ClassDecorator & MethodDecorator {
  return ruleDecorator({ kind: ROLE_RULE, label: '@DenyAll()', access: DENIED, roles: [] });
}

/** Recognizes only callers of these mechanisms, and lets only these challenge. It does not protect a route by itself. */
export function UseMechanisms(...names: string[]): ClassDecorator & MethodDecorator {
  const mechanisms = checkedNames('UseMechanisms', names);
  if (mechanisms.length === 0) throw new SecurityConfigurationError('@UseMechanisms needs at least one name.');
  const label = `@UseMechanisms(${mechanisms.join(', ')})`;
  return ruleDecorator({ kind: MECHANISM_RULE, label, access: onlyMechanisms(mechanisms), roles: [] });
}
