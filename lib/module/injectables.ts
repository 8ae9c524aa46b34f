import type { Abstract, FactoryProvider } from '@nestjs/common';
import { protectionTable } from '../authorization/protections/protection-table.js';
import { RouteProtections } from '../authorization/protections/route-protections.js';
import { andThen } from '../base/awaitable.js';
import { SecurityEvents } from '../base/events/security-events.js';
import { LoginView } from '../context/openid/login-view.js';
import { OpenIdContext } from '../context/openid/openid-context.js';
import type { OpenIdLogin } from '../context/openid/openid-login.js';
import { SecurityContext } from '../context/security-context.js';
import { Tokens } from '../context/tokens.js';
import { IdentityStoreHandler } from '../identity-stores/identity-store-handler.js';
import { IdentityStores } from '../identity-stores/identity-stores.js';
import { PasswordHashes } from '../identity-stores/password-hashes.js';
import { ApiKeys } from '../mechanisms/api-key/api-keys.js';
import { AuthenticationMechanisms } from '../mechanisms/authentication-mechanisms.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { MessageContext } from '../mechanisms/contract/message-context.js';
import { Logins } from '../pipeline/gate/logins.js';
import { issueTokens } from '../pipeline/issue-tokens.js';
import { Callers } from '../state/logins/callers.js';
import { LONG_AGO } from '../state/sessions/moment.js';
import { SessionData } from '../state/sessions/session-data.js';
import { SessionRegistry } from '../state/sessions/session-registry.js';
import { apiKeysOf } from './api-key-injectable.js';
import { sessionRegistry, callers, logins } from './caller-services.js';
import { ScopedSecurityContext } from './scoped-security-context.js';
import { ScopedSessionData } from './scoped-session-data.js';
import { SecurityRuntime, tooEarly } from './security-runtime.js';

function facade<T>(provide: Abstract<T>, useFactory: (runtime: SecurityRuntime) => NoInfer<T>): FactoryProvider<T> {
  return { provide, useFactory, inject: [SecurityRuntime] };
}

function currentOpenIdLogin({ scope, lists }: SecurityRuntime): OpenIdLogin | undefined {
  if (scope?.openId) return scope.openId;
  if (!(scope instanceof Exchange) || !scope.caller) return undefined;
  const traits = lists.mechanisms?.find(scope.caller.mechanism)?.traits;
  return traits
    ?.find((each) => each.openIdLogin !== undefined)
    ?.openIdLogin?.(new MessageContext(scope, scope.isProtected, undefined, LONG_AGO));
}

/** What the module exports. Each passes its calls on to a part that exists only after the boot. */
export const injectables: readonly FactoryProvider[] = [
  facade(SecurityContext, (runtime) => new ScopedSecurityContext(runtime)),
  facade(SessionData, (runtime) => new ScopedSessionData(runtime)),
  facade(OpenIdContext, (runtime) => new LoginView(() => currentOpenIdLogin(runtime))),
  facade(IdentityStoreHandler, (runtime) => ({
    validate: (credential) =>
      andThen(runtime.whenStarted(), (application) => application.identityStoreHandler.validate(credential)),
  })),
  facade(SecurityEvents, ({ events }) => ({ events$: events.events$ })),
  facade(IdentityStores, ({ lists }) => ({ [Symbol.iterator]: () => (lists.stores ?? tooEarly())[Symbol.iterator]() })),
  facade(PasswordHashes, ({ lists }) => ({ get: (storeId) => (lists.stores ?? tooEarly()).passwordHash(storeId) })),
  facade(RouteProtections, (runtime) => ({ list: () => protectionTable(runtime.started) })),
  facade(SessionRegistry, sessionRegistry),
  facade(Callers, callers),
  facade(Logins, logins),
  facade(ApiKeys, apiKeysOf),
  facade(Tokens, (runtime) => ({
    async issue(caller) {
      const { components, authenticator } = await runtime.whenStarted();
      return issueTokens(runtime.scope, components.mechanisms, authenticator.gate, caller);
    },
  })),
  facade(AuthenticationMechanisms, ({ lists }) => ({
    [Symbol.iterator]: () => (lists.mechanisms ?? tooEarly())[Symbol.iterator](),
    get: (name) => (lists.mechanisms ?? tooEarly()).get(name),
  })),
];
