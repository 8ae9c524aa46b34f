import { isJsonObject, type JsonObject } from '../../base/json.js';
import { quote } from '../../base/security-log.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { SecurityExchange } from '../contract/security-exchange.js';
import { claimAt } from './claim-path.js';
import { quotePath } from './claim-values.js';
import type { ClaimsSettings } from './claims-definition.js';

/** Enough for Keycloak's `resource_access.<client>.roles`. */
const MAX_DEPTH = 3;

/** The path to a claim that is named like a list of roles or groups, and has one of these. */
function pathTo(roles: readonly string[], claims: JsonObject, above: readonly string[] = []): string[] | undefined {
  for (const [name, value] of Object.entries(claims)) {
    const path = [...above, name];
    const entries: unknown[] = isJsonObject(value) ? Object.keys(value) : [value].flat();
    if (/role|group/i.test(name) && roles.some((role) => entries.includes(role))) return path;
    const below = isJsonObject(value) && path.length < MAX_DEPTH ? pathTo(roles, value, path) : undefined;
    if (below) return below;
  }
  return undefined;
}

/** A user may well have no groups. So it warns only if the tokens lack the claim, and have the role in another. */
export function warnOfUnreadGroups(
  { exchange, caller, roles }: { exchange: SecurityExchange; caller: Caller; roles: readonly string[] },
  { callerGroupsClaim: { constant: configured } }: ClaimsSettings,
  tokens: readonly (JsonObject | undefined)[],
): void {
  const sources = tokens.filter((claims) => claims !== undefined);
  if (configured === undefined || sources.some((claims) => claimAt(claims, configured) !== undefined)) return;
  const found = sources.map((claims) => pathTo(roles, claims)).find((path) => path !== undefined);
  if (!found) return;
  exchange.application.log.warnOnce(
    `unread groups claim ${caller.mechanism}`,
    `A caller of the mechanism ${quote(caller.mechanism)} got 403 and has no groups, since the token has no claim ${quotePath(configured)}. It has the missing role in ${quotePath(found)}. If that claim should count, name it in claimsDefinition.callerGroupsClaim.`,
  );
}
