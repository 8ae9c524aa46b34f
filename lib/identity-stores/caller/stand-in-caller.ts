import { type Groups, toGroupList } from '../../base/groups.js';
import { SecurityLog } from '../../base/security-log.js';
import { uniqueIdIfExact } from '../../base/unique-id.js';
import type { CallerFacts } from './caller-factory.js';
import { toPrincipal } from './caller-principal.js';
import type { Caller } from './caller.js';

/** A `Caller`, which may have been through JSON, or just a name and groups. Roles are worked out from the groups. */
export interface StandInCaller extends Partial<Omit<Caller, 'groups' | 'roles'>> {
  /** Must not be blank. */
  readonly name: string;
  /** Default: none. */
  readonly groups?: Groups<string | number> | undefined;
}

const log = new SecurityLog();

export function standInFacts(caller: StandInCaller, defaultMechanism: string): CallerFacts {
  const named = toPrincipal(caller?.name);
  const { principal, mechanism = defaultMechanism, source, uniqueId, authenticatedAt, remembered } = caller;
  const [groups, scopes] = [toGroupList(caller.groups), toGroupList(caller.scopes)];
  return {
    principal: principal?.name === named.name ? principal : named,
    groups,
    mechanism,
    source,
    uniqueId: uniqueIdIfExact(uniqueId, "A stand-in caller's uniqueId", log),
    scopes,
    authenticatedAt,
    remembered,
  };
}
