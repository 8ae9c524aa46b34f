import type { INestApplication } from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { AccessMap } from '../../authorization/resources/access-map.js';
import { RoutePolicies } from '../../authorization/resources/routes/route-policies.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import { PublicUrl } from '../../http/public-url.js';
import { CallerFactory } from '../../identity-stores/caller/caller-factory.js';
import type { Feature } from '../../mechanisms/contract/feature.js';
import type { FullDescription } from '../../mechanisms/mechanism-description.js';
import { EndpointTable } from '../../pipeline/endpoints/endpoint-table.js';
import { detectPlatform } from '../../platform/http/detect-platform.js';
import { readConfig } from '../../platform/nest/application-config.js';
import { discoverRoutes } from '../../platform/nest/discover-routes.js';
import { type FindProvider, inspectClass } from '../../platform/nest/inspect-class.js';
import { providersUnder } from '../../platform/nest/providers.js';
import { routeMarks } from '../../platform/nest/route-marks.js';
import { sessionCookie } from '../../state/sessions/session-options.js';
import { endpointOwners } from '../mount-endpoints.js';
import { routerHabits } from '../security-application.js';
import { SECURITY_OPTIONS } from '../security-lifecycle.js';
import { parseSecurityOptions } from '../security-options.js';
import { describeMechanism } from './describe-mechanism.js';

/** What an application enforces, read from its options and its controllers alone. */
export interface SecuritySurvey {
  readonly accessMap: AccessMap;
  readonly mechanisms: readonly FullDescription[];
  readonly endpoints: EndpointTable;
  readonly publicUrl: PublicUrl;
  /** With a leading slash, or empty. */
  readonly globalPrefix: string;
  readonly sessionCookieName: string;
  readonly checksCrossSite: boolean;
}

export function surveySecurity(app: INestApplication): SecuritySurvey {
  const modules = app.get(ModulesContainer);
  // Not app.get(), which ends the process when a provider is missing.
  const find: FindProvider = (token) => providersUnder(modules, token).find((each) => !each.isTransient)?.instance;
  const options = find(SECURITY_OPTIONS);
  if (options === undefined) {
    throw new SecurityConfigurationError('describeSecurity() needs an application that imports SecurityModule.');
  }
  const settings = parseSecurityOptions(options);
  const config = find(ApplicationConfig) as ApplicationConfig;
  const routes = discoverRoutes(modules, config, new RoutePolicies(routeMarks(settings.protectAllRoutes, config)));
  const { declaredRoles } = new CallerFactory(settings.groupRoles, settings.roleHierarchy);
  const platform = detectPlatform(app.getHttpAdapter() as Parameters<typeof detectPlatform>[0]);
  const publicUrl = new PublicUrl(settings.baseURL);
  const habits = routerHabits({ modules, config, platform });
  const accessMap = new AccessMap(settings.constraints, routes, declaredRoles, habits);
  const mechanisms = settings.mechanisms.map((each, index) => describeMechanism(each, `mechanisms[${index}]`, find));
  const features = settings.features.map((each) => (typeof each === 'function' ? inspectClass(each, find) : each));
  const owners = endpointOwners(mechanisms, features as Feature[]);
  return {
    accessMap,
    mechanisms,
    endpoints: new EndpointTable(owners, settings.endpointPrefix, publicUrl, accessMap),
    publicUrl,
    globalPrefix: `/${readConfig(config).globalPrefix}`.replace(/^\/+/, '/').replace(/\/$/, ''),
    sessionCookieName: sessionCookie(settings.session, publicUrl.configured).name,
    checksCrossSite: settings.csrf !== false,
  };
}
