import type { Type } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { EnforcingApplication } from '../authorization/access-enforcer.js';
import type { Access } from '../authorization/access.js';
import { AccessMap } from '../authorization/resources/access-map.js';
import { RoutePolicies } from '../authorization/resources/routes/route-policies.js';
import type { Awaitable } from '../base/awaitable.js';
import type { EventSubject } from '../base/events/event-bus.js';
import type { ComponentDefinition } from '../base/options/component.js';
import { invalidOption } from '../base/options/parse-options.js';
import type { HttpPlatform, RouterHabits } from '../http/http-platform.js';
import { findCaller } from '../identity-stores/caller-finder.js';
import type { Principal } from '../identity-stores/caller/caller-principal.js';
import { APPLICATION_SOURCE } from '../identity-stores/caller/caller.js';
import type { IdentityStoreHandler } from '../identity-stores/identity-store-handler.js';
import { leavesProviderCallersAlone } from '../identity-stores/provider-credential.js';
import type { MechanismTraits } from '../mechanisms/contract/mechanism-traits.js';
import type { CallerLookup } from '../mechanisms/contract/security-services.js';
import { Authenticator } from '../pipeline/authenticator.js';
import { CredentialChecker } from '../pipeline/credential-checker.js';
import { DecisionLog } from '../pipeline/decision-log.js';
import { DialogEntry } from '../pipeline/dialog-entry.js';
import { EndpointServer } from '../pipeline/endpoints/endpoint-server.js';
import type { EndpointTable } from '../pipeline/endpoints/endpoint-table.js';
import { ExplainedJudge } from '../pipeline/explained-judge.js';
import { AccessJudge } from '../pipeline/access-judge.js';
import { RequestStages } from '../pipeline/request-stages.js';
import { RouteEnforcer } from '../pipeline/route-enforcer.js';
import type { Transport } from '../pipeline/transport.js';
import { readConfig } from '../platform/nest/application-config.js';
import { discoverRoutes } from '../platform/nest/discover-routes.js';
import { guardProviders } from '../platform/nest/guard-providers.js';
import { gatewaysOf } from '../platform/nest/handlers.js';
import { routeMarks } from '../platform/nest/route-marks.js';
import { warnOfUnsupported } from '../platform/nest/unsupported.js';
import { GatewayPolicy } from '../platform/sockets/gateway-policy.js';
import { socketTransport } from '../platform/sockets/socket-transport.js';
import type { CredentialTable } from '../state/credentials/credential-table.js';
import type { DurableRecords } from '../state/credentials/durable-records.js';
import { OwnedRecords } from '../state/credentials/owned-records.js';
import { CallerCopies } from '../state/logins/caller-copies.js';
import type { Records } from '../state/records/records.js';
import type { Who } from '../state/sessions/record-keys.js';
import type { SessionStore } from '../state/sessions/session-store.js';
import { checkConstraintMechanisms } from './constraint-mechanisms.js';
import { credentialTableOf } from './install-credential-store.js';
import { mountEndpoints } from './mount-endpoints.js';
import type { NestComponentHost } from './nest-component-host.js';
import type { Components } from './resolve-components.js';
import type { SecuritySettings } from './security-options.js';
import type { StateServices } from './state-services.js';

/** The parts of Nest that an application is read from. There is no platform without an HTTP server. */
export interface NestEnvironment {
  readonly modules: ModulesContainer;
  readonly config: ApplicationConfig;
  readonly platform: HttpPlatform | undefined;
}

export function routerHabits({ platform, config }: NestEnvironment): RouterHabits {
  const habits = platform?.routerHabits() ?? {
    firstDeclaredWins: true,
    caseSensitive: true,
    ignoresTrailingSlash: false,
    readPath: (path: string) => path,
  };
  return readConfig(config).prefersSpecificRoutes ? { ...habits, firstDeclaredWins: false } : habits;
}

/** One application's security, put together from its options and components. */
export class SecurityApplication implements EnforcingApplication {
  readonly log: StateServices['log'];
  readonly callers: StateServices['callers'];
  readonly codec: StateServices['codec'];
  readonly sealer: StateServices['sealer'];
  readonly publicUrl: StateServices['publicUrl'];
  readonly crossSite: StateServices['crossSite'];
  readonly sessions: StateServices['sessions'];
  readonly sessionCookie: StateServices['sessionCookie'];
  readonly logins: StateServices['logins'];
  readonly events: StateServices['events'];
  readonly addressOf: StateServices['addressOf'];
  readonly throttle: StateServices['throttle'];
  readonly limits: StateServices['limits'];
  readonly callerCopies: CallerCopies;
  readonly credentials: CredentialTable | undefined;
  readonly platform: HttpPlatform | undefined;
  readonly identityStoreHandler: IdentityStoreHandler;
  readonly accessMap: AccessMap;
  readonly endpoints: EndpointTable;
  readonly decisions: DecisionLog | undefined;
  readonly authenticator: Authenticator;
  readonly policies: RoutePolicies;
  readonly judge: AccessJudge;
  readonly enforcer: RouteEnforcer;
  readonly gateways: readonly GatewayPolicy[];
  /** By Nest's context type. A protected handler of any other type is refused. */
  readonly transports = new Map<string, Transport>();
  readonly stages: RequestStages | undefined;

  constructor(
    settings: SecuritySettings,
    readonly components: Components,
    private readonly host: NestComponentHost,
    nest: NestEnvironment,
  ) {
    const { state } = components;
    this.log = state.log;
    this.callers = state.callers;
    this.codec = state.codec;
    this.sealer = state.sealer;
    this.publicUrl = state.publicUrl;
    this.crossSite = state.crossSite;
    this.sessions = state.sessions;
    this.sessionCookie = state.sessionCookie;
    this.logins = state.logins;
    this.events = state.events;
    this.addressOf = state.addressOf;
    this.throttle = state.throttle;
    this.limits = state.limits;
    this.callerCopies = new CallerCopies(state.sessions.store, state.codec, state.callers);
    this.credentials = components.credentialStore && credentialTableOf(components.credentialStore, this);
    this.platform = nest.platform;
    this.identityStoreHandler = new CredentialChecker(components.identityStoreHandler, state.throttle, state.events);
    const sourcesWithIds = components.stores.all
      .filter((store) => store.findCallerById !== undefined)
      .map(({ id }) => id);
    this.logins.accounts.bind({ findCaller: (who) => this.findCaller(who), sourcesWithIds });

    const policies = new RoutePolicies(routeMarks(settings.protectAllRoutes, nest.config), this.log);
    this.policies = policies;
    const routes = discoverRoutes(nest.modules, nest.config, policies);
    this.accessMap = new AccessMap(
      settings.constraints,
      routes,
      [...this.callers.declaredRoles, ...guardProviders(nest.modules, this)],
      routerHabits(nest),
    );
    for (const { policy, handler } of routes) {
      for (const name of policy.access.mechanisms ?? [])
        components.mechanisms.get(name, `@UseMechanisms on ${handler}`);
    }
    this.endpoints = mountEndpoints(components, settings.endpointPrefix, this.accessMap);
    checkConstraintMechanisms(settings.constraints, components.mechanisms);
    this.gateways = gatewaysOf(nest.modules).map(({ type }) => new GatewayPolicy(type, policies));
    for (const { type, entrance, messages } of this.gateways) {
      for (const name of [entrance.access, ...messages.values()].flatMap(({ mechanisms = [] }) => mechanisms))
        components.mechanisms.get(name, `@UseMechanisms on ${type.name}`);
    }
    this.transports.set('ws', socketTransport);
    warnOfUnsupported(nest.modules, policies, this.log);

    this.authenticator = new Authenticator(components.router, components.mechanisms.traits, components.features);
    this.decisions = settings.logging.decisions ? new DecisionLog(this.log, this.accessMap.constraints) : undefined;
    const judge = (this.judge = this.decisions
      ? new ExplainedJudge(this.decisions, this.authenticator)
      : new AccessJudge(this.authenticator));
    this.enforcer = new RouteEnforcer(policies, this.accessMap.constraints, judge, this.transports);
    const server =
      this.endpoints.all.length > 0
        ? new EndpointServer(this.endpoints, judge, this.authenticator, components.features, settings.describeCaller)
        : undefined;
    this.stages =
      nest.platform &&
      new RequestStages(this, nest.platform, this.accessMap, new DialogEntry(components.mechanisms), judge, server);
  }

  get usualMechanisms(): string[] {
    return this.components.mechanisms.only(undefined).map(({ name }) => name);
  }

  accessTo(type: Type, key: string): Access {
    const { access } = this.policies.add(type, key, Reflect.get(type.prototype as object, key) as object);
    for (const name of access.mechanisms ?? [])
      this.components.mechanisms.get(name, `@UseMechanisms on ${type.name}.${key}`);
    return access;
  }

  records<T>(name: string, options?: { readonly evictable?: boolean }): Records<T> {
    return this.components.state.recordSets.named(name, options?.evictable === true);
  }

  durableRecords<T>(kind: string): DurableRecords<T> {
    if (this.credentials) return new OwnedRecords(this.credentials, kind);
    throw invalidOption('credentialStore', `is required for the durable records of the kind ${kind}`);
  }

  emitEvent(type: string, fields: object, about?: EventSubject): void {
    this.events.emitCustom(type, fields, about);
  }

  get hasThrottle(): boolean {
    return this.throttle !== undefined;
  }

  get sessionStore(): SessionStore {
    return this.sessions.store;
  }

  async findCaller(who: Who): Promise<CallerLookup> {
    const found = await findCaller(who, this.components, this.log);
    if (typeof found === 'string') return { status: found };
    const { callerPrincipal, callerGroups: groups, identityStoreId: source = APPLICATION_SOURCE } = found;
    const principal = callerPrincipal as Principal;
    return { status: 'found', login: { principal, groups, source, uniqueId: found.callerUniqueId } };
  }

  takesProvidersWord(): boolean {
    return leavesProviderCallersAlone(this.components.identityStoreHandler, this.components.stores.all);
  }

  isOwnToken(token: string): boolean {
    return this.components.mechanisms.traits.some((traits) => traits.ownsToken?.(token));
  }

  traitsOf(mechanism: string): readonly MechanismTraits[] {
    return this.components.mechanisms.find(mechanism)?.traits ?? [];
  }

  isBuiltIn(mechanism: string): boolean {
    return this.components.mechanisms.find(mechanism)?.isBuiltIn === true;
  }

  instanceOf<T>(definition: ComponentDefinition<T>): Awaitable<T> {
    return this.host.instanceOf(definition);
  }
}
