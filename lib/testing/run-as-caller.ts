import { runInScope } from '../context/request-scope.js';
import { CallerFactory } from '../identity-stores/caller/caller-factory.js';
import { standInFor, type TestCaller } from './test-caller.js';

const unmapped = new CallerFactory({}, {});

/**
 * Runs `work` as this caller, with or without an application, and returns what it returns. No application's
 * `groupRoles` or `roleHierarchy` applies: the roles are `roles`, or else the groups.
 */
export function runAsCaller<T>(caller: TestCaller, work: () => T): T {
  const standIn = standInFor(caller);
  const { mechanism, openId } = standIn;
  const anyMechanism = mechanism === undefined;
  return runInScope({ application: undefined, caller: standIn.toCaller(unmapped), openId, anyMechanism }, work);
}
