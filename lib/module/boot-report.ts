import { needsCaller } from '../authorization/access.js';
import { classOf, methodsOf } from '../authorization/places.js';
import { protectionTable } from '../authorization/protections/protection-table.js';
import { tableLines } from '../authorization/protections/table-lines.js';
import { warnOfNoMechanism } from '../mechanisms/mechanism-router.js';
import type { MountedPaths } from '../platform/http/mounted-paths.js';
import { readConfig } from '../platform/nest/application-config.js';
import { afterLazyLoads, guardProviders } from '../platform/nest/guard-providers.js';
import { isProviderHandler, providersOf } from '../platform/nest/providers.js';
import type { NestEnvironment, SecurityApplication } from './security-application.js';
import type { SecuritySettings } from './security-options.js';
import { bootWarnings } from './warnings/boot-warnings.js';
import { idleRules, unknownMechanisms } from './warnings/idle-rules.js';
import { overruledOpenings } from './warnings/public-marks.js';
import { sharedCaches } from './warnings/shared-caches.js';

/** Gateways and resolvers ask for no login when they refuse, so nothing later would tell that there is none to ask. */
function protectsOtherTransports({ gateways, policies }: SecurityApplication, { modules }: NestEnvironment): boolean {
  return (
    gateways.some(({ entrance }) => needsCaller(entrance.access)) ||
    providersOf(modules).some(({ prototype }) => {
      const type = classOf(prototype);
      const handlers = methodsOf(prototype).filter(({ method }) => isProviderHandler(method));
      return type && handlers.some(({ method }) => needsCaller(policies.get(type, method).access));
    })
  );
}

/** Checks the providers once their `onModuleInit` has run, and again when a lazy module adds some. */
function accountForRules(application: SecurityApplication, { modules }: NestEnvironment): void {
  const mechanisms = application.components.mechanisms.all.map(({ name }) => name);
  const account = (): void => {
    guardProviders(modules, application);
    for (const warning of [...idleRules(modules), ...unknownMechanisms(modules, mechanisms)])
      application.log.warnOnce(warning, warning);
  };
  account();
  afterLazyLoads(modules, account);
}

/** Logs the route table if it is asked for, and warns of what guards or matches nothing. */
export function reportAtBoot(
  application: SecurityApplication,
  { logging, constraints, mechanisms, mechanismHandler }: SecuritySettings,
  nest: NestEnvironment,
  mounted: MountedPaths | undefined,
): void {
  const { log } = application;
  const { globalPrefix, guards, interceptors } = readConfig(nest.config);
  accountForRules(application, nest);
  if (!mounted) return;

  if (logging.routes) for (const line of tableLines(protectionTable(application))) log.info(line);
  if (mechanisms.length === 0 && !mechanismHandler && protectsOtherTransports(application, nest))
    warnOfNoMechanism(log);
  for (const warning of [...sharedCaches(application, interceptors), ...overruledOpenings(application, guards)])
    log.warn(warning);
  mounted.whenComplete((mounts) => {
    for (const warning of bootWarnings(application, constraints, { mounts, globalPrefix })) log.warn(warning);
  });
}
