import { type DynamicModule, Module, type ModuleMetadata, type NestModule, type Provider } from '@nestjs/common';
import * as v from 'valibot';
import { optionsObject, parseOptions } from '../base/options/parse-options.js';
import { guardNewInstances } from '../platform/nest/guard-providers.js';
import { injectables } from './injectables.js';
import { SECURITY_OPTIONS, SecurityLifecycle } from './security-lifecycle.js';
import type { SecurityModuleAsyncOptions, SecurityModuleOptions } from './security-options.js';
import { SecurityRuntime } from './security-runtime.js';

const asyncSchema = optionsObject({
  imports: v.optional(v.array(v.unknown())),
  inject: v.optional(v.array(v.unknown())),
  useFactory: v.function(),
});

function configured(imports: ModuleMetadata['imports'], options: Provider): DynamicModule {
  guardNewInstances();
  return {
    module: SecurityModule,
    global: true,
    imports,
    providers: [options, SecurityRuntime, SecurityLifecycle, ...injectables],
    exports: [SecurityRuntime, ...injectables],
  };
}

/** Jakarta Security for a Nest application. It is global: configure it once, in any module. */
@Module({})
export class SecurityModule implements NestModule {
  /** @internal */
  constructor(private readonly lifecycle: SecurityLifecycle) {}

  /** A wrong or unknown option stops the boot, with its path and the fix. */
  static forRoot({ imports, ...options }: SecurityModuleOptions = {}): DynamicModule {
    // Not useValue: Nest would serialize the options, secrets and all, to tell this module from others.
    return configured(imports, { provide: SECURITY_OPTIONS, useFactory: () => options });
  }

  /** Takes the options from a factory, whose arguments are the providers in `inject`. */
  static forRootAsync(options: SecurityModuleAsyncOptions): DynamicModule {
    parseOptions(asyncSchema, options, '');
    const useFactory = (...dependencies: unknown[]): unknown => options.useFactory(...(dependencies as never[]));
    return configured(options.imports, { provide: SECURITY_OPTIONS, inject: options.inject, useFactory });
  }

  /** Called by Nest. */
  async configure(): Promise<void> {
    await this.lifecycle.startHttp();
  }
}
