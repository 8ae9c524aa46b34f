import { type CanActivate, Inject, Injectable } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { recover } from '../base/awaitable.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { rawRequestOf } from '../http/native.js';
import { CallerFactory } from '../identity-stores/caller/caller-factory.js';
import { SecureResponseInterceptor } from '../pipeline/secure-response.interceptor.js';
import { bindEventStreams } from '../platform/connections/event-streams.js';
import { GraphQLTransport } from '../platform/graphql/graphql-transport.js';
import { hookResolvers } from '../platform/graphql/resolver-hooks.js';
import { HttpBinding } from '../platform/http/http-binding.js';
import { MountedPaths } from '../platform/http/mounted-paths.js';
import { addFirstGuard, addFirstInterceptor } from '../platform/nest/application-config.js';
import { guardOtherTransports } from '../platform/nest/class-guard.js';
import { scopeHandlers } from '../platform/nest/interceptors.js';
import { providersUnder } from '../platform/nest/providers.js';
import { SocketBinding } from '../platform/sockets/socket-binding.js';
import { reportAtBoot } from './boot-report.js';
import { NestComponentHost } from './nest-component-host.js';
import { resolveComponents } from './resolve-components.js';
import { type NestEnvironment, SecurityApplication } from './security-application.js';
import { parseSecurityOptions, type SecuritySettings } from './security-options.js';
import { SecurityRuntime } from './security-runtime.js';

export const SECURITY_OPTIONS = Symbol('SecurityModule options');

/** Starts and stops one application's security along with Nest. */
@Injectable()
export class SecurityLifecycle {
  private readonly host: NestComponentHost;
  private readonly graphql = new GraphQLTransport(() => this.runtime.started);
  private binding: HttpBinding | undefined;
  private mounted: MountedPaths | undefined;
  private booting: Promise<SecurityApplication> | undefined;

  constructor(
    @Inject(SECURITY_OPTIONS) private readonly options: unknown,
    private readonly runtime: SecurityRuntime,
    private readonly config: ApplicationConfig,
    private readonly adapterHost: HttpAdapterHost,
    private readonly modules: ModulesContainer,
    moduleRef: ModuleRef,
  ) {
    this.host = new NestComponentHost(moduleRef, modules, runtime.log, runtime.events);
    runtime.boot = (): Promise<SecurityApplication> => (this.booting ??= this.boot(parseSecurityOptions(this.options)));
    runtime.earlyCallers = (): CallerFactory => {
      const { groupRoles, roleHierarchy } = parseSecurityOptions(this.options);
      return new CallerFactory(groupRoles, roleHierarchy);
    };
    const guard: CanActivate = {
      // The microservices of a hybrid application may listen before it has booted.
      canActivate: (context) =>
        runtime.application?.enforcer.enforce(context, false) ??
        runtime.boot().then(({ enforcer }) => enforcer.enforce(context, false)),
    };
    addFirstGuard(config, guard);
    guardOtherTransports(modules, guard);
    scopeHandlers();
    new SocketBinding(modules, () => runtime.application, this.host.log).watch(config);
    // An error from here would be uncaught. `startHttp` meets it again, and stops the boot with it.
    adapterHost.init$.subscribe(
      () =>
        void recover(
          () => this.bind(),
          () => undefined,
        ),
    );
  }

  /** Runs when `main.ts` has mounted all it has, and before Nest's middleware and routes. */
  async startHttp(): Promise<void> {
    const binding = this.bind();
    // Whatever was read before there was a server lacks its prefix, its versioning and its global guards.
    const early = await this.booting;
    const application = early
      ? this.assemble(parseSecurityOptions(this.options), early.components)
      : await this.runtime.boot();
    if (application.stages) binding?.start(application.stages);
    bindEventStreams(this.modules);
    const { router } = application.components;
    if (router.securesResponses) addFirstInterceptor(this.config, new SecureResponseInterceptor(router));
  }

  async onModuleInit(): Promise<void> {
    await this.runtime.boot();
    await this.host.callHook('onModuleInit');
  }

  async onApplicationBootstrap(): Promise<void> {
    this.binding?.complete();
    await this.host.callHook('onApplicationBootstrap');
    reportAtBoot(this.runtime.started, parseSecurityOptions(this.options), this.nest, this.mounted);
  }

  async onModuleDestroy(): Promise<void> {
    await this.host.callHook('onModuleDestroy');
  }

  async beforeApplicationShutdown(signal?: string): Promise<void> {
    await this.host.callHook('beforeApplicationShutdown', signal);
  }

  async onApplicationShutdown(signal?: string): Promise<void> {
    await this.host.callHook('onApplicationShutdown', signal);
    await this.host.close();
    this.runtime.events.close();
  }

  private get nest(): NestEnvironment {
    return { modules: this.modules, config: this.config, platform: this.binding?.platform };
  }

  private bind(): HttpBinding | undefined {
    const adapter = this.adapterHost.httpAdapter;
    if (adapter && this.binding?.adapter !== adapter) {
      this.binding = new HttpBinding(adapter, (request) => this.graphql.endpoints.mark(rawRequestOf(request)));
      this.mounted = new MountedPaths(adapter);
    }
    return this.binding;
  }

  private async boot(settings: SecuritySettings): Promise<SecurityApplication> {
    if (providersUnder(this.modules, SecurityLifecycle).length > 1) {
      throw new SecurityConfigurationError(
        'SecurityModule is configured more than once. It is global: call forRoot() or forRootAsync() in one module only.',
      );
    }
    try {
      return this.assemble(settings, await resolveComponents(settings, this.host, this.runtime.lists));
    } catch (error) {
      await this.host.close();
      throw error;
    }
  }

  private assemble(settings: SecuritySettings, components: SecurityApplication['components']): SecurityApplication {
    const application = new SecurityApplication(settings, components, this.host, this.nest);
    application.transports.set('graphql', this.graphql);
    hookResolvers(this.modules, this.graphql);
    return (this.runtime.application = application);
  }
}
