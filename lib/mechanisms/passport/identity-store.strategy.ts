import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { AbstractStrategy } from '@nestjs/passport';
import passport from 'passport';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import { UsernamePasswordCredential } from '../../identity-stores/credentials/username-password-credential.js';
import { IdentityStoreHandler } from '../../identity-stores/identity-store-handler.js';

/** What Passport adds to a strategy for each request. */
interface Actions {
  success(user: unknown): void;
  fail(info: { message: string }, status: number): void;
  error(error: unknown): void;
}

/**
 * A provider that lets `AuthGuard('identity-store')` check the body's `username` and `password` against the identity
 * stores. A store's outage is 503. Extend it to change its name, its fields or its user.
 */
@Injectable()
export class IdentityStoreStrategy extends AbstractStrategy implements OnModuleInit {
  /** The name to give `AuthGuard`. Default: `identity-store`. */
  readonly name: string = 'identity-store';
  /** Default: `username`. */
  protected readonly usernameField: string = 'username';
  /** Default: `password`. */
  protected readonly passwordField: string = 'password';

  // Not a constructor's parameter, so that a subclass is free to have its own.
  @Inject(IdentityStoreHandler)
  private readonly identityStoreHandler!: IdentityStoreHandler;

  /** Called by Nest. */
  onModuleInit(): void {
    passport.use(this.name, this);
  }

  /** Called by Passport. */
  authenticate(request: { body?: unknown }): void {
    const actions = this as this & Actions;
    const fields = (request.body ?? {}) as Record<string, unknown>;
    const [username, password] = [fields[this.usernameField], fields[this.passwordField]];
    if (typeof username !== 'string' || typeof password !== 'string' || username === '' || password === '')
      return actions.fail({ message: 'Missing credentials' }, 400);
    Promise.resolve(this.validate(username, password)).then(
      (user) => (user ? actions.success(user) : actions.fail({ message: 'Invalid credentials' }, 401)),
      (error: unknown) => actions.error(error),
    );
  }

  /** Gives the user, or `undefined` for a wrong name or password. */
  async validate(username: string, password: string): Promise<unknown> {
    const result = await this.identityStoreHandler.validate(new UsernamePasswordCredential(username, password));
    return result.status === 'VALID' ? this.toUser(result) : undefined;
  }

  /** What becomes `request.user`; it may be a promise. Default: `{ name, groups }`. */
  protected toUser(result: CredentialValidationResult): unknown {
    return { name: result.callerPrincipal?.name, groups: result.callerGroups };
  }
}
