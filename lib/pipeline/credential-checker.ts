import { type Awaitable, andThen } from '../base/awaitable.js';
import type { EventBus } from '../base/events/event-bus.js';
import { originOf } from '../context/handler-scope.js';
import { currentScope, type SecurityScope } from '../context/request-scope.js';
import {
  CredentialValidationResult,
  describeRefusal,
  invalidBecause,
} from '../identity-stores/credential-validation-result.js';
import type { Credential } from '../identity-stores/credentials/credential.js';
import { UsernamePasswordCredential } from '../identity-stores/credentials/username-password-credential.js';
import type { IdentityStoreHandler } from '../identity-stores/identity-store-handler.js';
import { checkedResult } from '../identity-stores/install-store.js';
import type { CredentialCheck } from '../mechanisms/contract/credential-check.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { thisMoment } from '../state/sessions/moment.js';
import type { Throttle } from '../state/throttle/throttle.js';
import { StoreThrottle } from './store-throttle.js';

const MAX_NAME_LENGTH = 1024;
const MAX_PASSWORD_LENGTH = 4096;

type Answer = Awaitable<CredentialValidationResult>;

function nameIn(credential: Credential): string | undefined {
  const { caller } = credential as { caller?: unknown };
  return typeof caller === 'string' ? caller : undefined;
}

function isOversized(credential: Credential): boolean {
  return (
    credential instanceof UsernamePasswordCredential &&
    (credential.caller.length > MAX_NAME_LENGTH || credential.getPasswordAsString().length > MAX_PASSWORD_LENGTH)
  );
}

/** Stands before the identity store handler, the default one or the application's: limits, throttling and events. */
export class CredentialChecker implements IdentityStoreHandler {
  private readonly throttle: StoreThrottle | undefined;

  constructor(
    private readonly handler: IdentityStoreHandler,
    throttle: Throttle | undefined,
    private readonly events: EventBus,
  ) {
    this.throttle = throttle && new StoreThrottle(throttle, handler);
  }

  validate(credential: Credential): Answer {
    if (credential === undefined || credential === null) return CredentialValidationResult.NOT_VALIDATED_RESULT;
    const scope = currentScope();
    const exchange = this.exchangeOf(scope);
    exchange?.attempts.tryName(nameIn(credential));
    const ask = (): Answer =>
      andThen(this.check(credential, exchange ?? this.exchangeOf(originOf(scope))), (result) =>
        this.report(credential, result, exchange),
      );
    if (!exchange) return ask();
    const { revocations } = exchange.application.sessions;
    const isOfPassword = credential instanceof UsernamePasswordCredential;
    // The exact moment costs a read of the session store, so it is taken only where the throttle reads that anyway.
    const isExact = this.throttle !== undefined && isOfPassword;
    const check = (): Awaitable<CredentialCheck> =>
      andThen(isExact ? revocations.moment() : thisMoment(), (began) =>
        andThen(ask(), (result) => ({ result, began, isOfPassword })),
      );
    return andThen(exchange.connection?.passwords.recall(credential, revocations, check) ?? check(), (done) => {
      if (done.result.status === 'VALID') exchange.attempts.succeed(done.result, done);
      return done.result;
    });
  }

  private exchangeOf(scope: SecurityScope | undefined): Exchange | undefined {
    return scope instanceof Exchange && scope.application.identityStoreHandler === this ? scope : undefined;
  }

  /** @param exchange The request that a wrong guess counts for, also under `runAs`. */
  private check(credential: Credential, exchange: Exchange | undefined): Answer {
    if (credential.isValid?.() === false) return invalidBecause('the credential is malformed');
    if (isOversized(credential)) return invalidBecause('the name or the password is too long');
    const ask = (): Answer => andThen(this.handler.validate(credential), checkedResult);
    return this.throttle && exchange ? this.throttle.guard(credential, exchange, ask) : ask();
  }

  private report(
    credential: Credential,
    result: CredentialValidationResult,
    exchange: Exchange | undefined,
  ): CredentialValidationResult {
    if (result.status === 'VALID') return result;
    exchange?.attempts.fail();
    if (!exchange?.connection?.isRecheck)
      this.events.emit({ type: 'failure', reason: describeRefusal(result) }, { name: nameIn(credential) });
    return result;
  }
}
