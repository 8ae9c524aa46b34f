import type { JsonObject } from '../../base/json.js';
import { quote } from '../../base/security-log.js';
import { type ProviderSettings, TokenRefusal } from './provider.js';

/** What a multi-tenant issuer has in its tenant's place. */
export const TENANT_SLOT = '{tenantid}';
const TENANT_ID = /^[\w-][\w.-]*$/;

/** @throws TokenRefusal if the option lists tenants, and the token's is not among them. */
export function tenantOf({ tid }: JsonObject, tenants: ProviderSettings['tenants']): string | undefined {
  if (tenants === undefined) return undefined;
  const tenant = typeof tid === 'string' && TENANT_ID.test(tid) ? tid : undefined;
  if (tenants === '*') return tenant;
  if (tenant === undefined) throw new TokenRefusal('the token names no tenant in "tid"');
  if (tenants.some((each) => each.toLowerCase() === tenant.toLowerCase())) return tenant;
  throw new TokenRefusal(`the token's tenant ${quote(tenant)} is not among the option tenants`);
}

/** The issuer in its one spelling, if `iss` is that or one of `aliases`. @throws TokenRefusal */
export function tokenIssuer(
  claims: JsonObject,
  issuer: string,
  aliases: readonly string[],
  tenants: ProviderSettings['tenants'],
): string {
  const { iss } = claims;
  if (typeof iss !== 'string') throw new TokenRefusal('the token names no issuer in "iss"');
  const tenant = tenantOf(claims, tenants);
  const fill = (spelling: string): string => (tenant ? spelling.replaceAll(TENANT_SLOT, tenant) : spelling);
  const matched = iss.includes(TENANT_SLOT) ? undefined : [issuer, ...aliases].find((each) => fill(each) === iss);
  const filled = fill(issuer);
  if (matched === undefined || filled.includes(TENANT_SLOT))
    throw new TokenRefusal(
      `the token's issuer ("iss") is ${quote(iss)}, not ${quote(filled)}. If that is the same provider, add it to issuerAliases`,
    );
  // An alias for many tenants must not pass their callers off as those of a single tenant's issuer.
  const isOtherTenant = matched.includes(TENANT_SLOT) && !filled.split('/').includes(tenant ?? '');
  return isOtherTenant && !issuer.includes(TENANT_SLOT) ? iss : filled;
}

/** Whether a caller's source is this issuer, or one of its tenants. */
export function mayIssue(issuer: string, source: string): boolean {
  const slot = issuer.indexOf(TENANT_SLOT);
  if (slot < 0) return source === issuer;
  const tenant = source.slice(slot, slot + source.length - issuer.length + TENANT_SLOT.length);
  return TENANT_ID.test(tenant) && issuer.replace(TENANT_SLOT, tenant) === source;
}
