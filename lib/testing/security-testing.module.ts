import { Inject, Module, type OnModuleInit, Optional } from '@nestjs/common';
import { recognizes } from '../authorization/access.js';
import type { Awaitable } from '../base/awaitable.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import type { MechanismList } from '../mechanisms/mechanism-list.js';
import { SecurityRuntime } from '../module/security-runtime.js';
import { standInOf } from './caller-handles.js';
import type { StandIn } from './test-caller.js';

function mechanismFor({ mechanism, openId }: StandIn, exchange: Exchange, list: MechanismList): string | undefined {
  if (mechanism !== undefined) return list.get(mechanism, 'asCaller()').name;
  const accepted = list.only(exchange.mechanisms);
  const provider = openId && accepted.find(({ traits }) => traits.some((each) => each.openIdLogin !== undefined));
  return (provider ?? accepted[0])?.name;
}

function admitStandIn(exchange: Exchange, mechanisms: MechanismList): boolean {
  const standIn = standInOf(exchange.request);
  const caller = standIn?.toCaller(exchange.application.callers, mechanismFor(standIn, exchange, mechanisms));
  if (!caller || !recognizes(exchange, caller)) return false;
  exchange.standing.admit(caller);
  Object.defineProperty(exchange, 'openId', {
    configurable: true,
    get: () => (exchange.caller === caller ? standIn?.openId : undefined),
  });
  return true;
}

/** Makes an application accept the headers of `asCaller`. Import it in tests, beside the application's root module. */
@Module({})
export class SecurityTestingModule implements OnModuleInit {
  /** @internal */
  constructor(@Optional() @Inject(SecurityRuntime) private readonly runtime: SecurityRuntime | undefined) {}

  /** Called by Nest. */
  async onModuleInit(): Promise<void> {
    if (!this.runtime) {
      throw new SecurityConfigurationError(
        'SecurityTestingModule needs SecurityModule in the same application. Without it, use standInProviders and runAsCaller().',
      );
    }
    const { authenticator, components } = await this.runtime.whenStarted();
    // Wrapped from outside, so that the code which runs in production has no way in for a test.
    const validate = authenticator.validate.bind(authenticator);
    authenticator.validate = (exchange): Awaitable<AuthenticationStatus> =>
      admitStandIn(exchange, components.mechanisms) ? 'SUCCESS' : validate(exchange);
  }
}
