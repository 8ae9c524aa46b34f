import type { Provider } from '@nestjs/common';
import { SecurityConfigurationError } from '../base/security-error.js';
import { LoginView } from '../context/openid/login-view.js';
import { OpenIdContext } from '../context/openid/openid-context.js';
import { currentScope, runInScope, type SecurityScope } from '../context/request-scope.js';
import { SecurityContext } from '../context/security-context.js';
import { ScopedSecurityContext } from '../module/scoped-security-context.js';
import { SecurityRuntime } from '../module/security-runtime.js';
import { runAsCaller } from './run-as-caller.js';
import type { TestCaller } from './test-caller.js';

class StandInSecurityContext extends ScopedSecurityContext {
  override getAllDeclaredCallerRoles(): readonly string[] {
    return this.getCaller()?.roles ?? [];
  }

  override hasAccessToWebResource(): boolean {
    throw new SecurityConfigurationError(
      'The stand-in SecurityContext knows no routes or constraints. Import SecurityModule to test hasAccessToWebResource().',
    );
  }

  override runAs<T>(caller: TestCaller, work: () => T): T {
    return runAsCaller(caller, () => runInScope({ ...(currentScope() as SecurityScope), anyMechanism: true }, work));
  }
}

/** A `SecurityContext` that needs no application. It shows the caller of `runAsCaller`, and every role counts as declared. */
export function standInSecurityContext(): SecurityContext {
  return new StandInSecurityContext(new SecurityRuntime());
}

/** An `OpenIdContext` that needs no application. It shows the claims given to `runAsCaller`. */
export function standInOpenIdContext(): OpenIdContext {
  return new LoginView(() => currentScope()?.openId);
}

/** Both stand-ins, for the `providers` of a testing module that has no `SecurityModule`. */
export const standInProviders: Provider[] = [
  { provide: SecurityContext, useFactory: standInSecurityContext },
  { provide: OpenIdContext, useFactory: standInOpenIdContext },
];
