import { IdentityStoreStrategy } from './identity-store.strategy.js';
import type { PassportStrategyLike } from './passport-options.js';

/** Resolves when the password may be checked. */
export type Admit = (name: unknown, password: unknown) => Promise<void>;

/** How to stop a known kind of strategy between finding a password and checking it. */
export interface PasswordHook {
  /** Whether the check sees the request, and so may choose among tenants. */
  readonly seesRequest: boolean;
  /** The members to put on the object that the strategy runs on. */
  members(admit: Admit): object;
}

type Method = (...args: unknown[]) => unknown;
type Members = Record<string, unknown>;

interface LdapOptions {
  readonly usernameField?: string;
  readonly passwordField?: string;
  credentialsLookup?(request: object): Members | null | undefined;
}

/** Holds back a method whose arguments, from `at` on, are the name and perhaps the password. */
function holdBack(strategy: Members, key: string, at: number, hasPassword: boolean = true): PasswordHook {
  return {
    seesRequest: at > 0,
    members: (admit) => ({
      // A proxy keeps the method's `length`, which some strategies read.
      [key]: new Proxy(strategy[key] as Method, {
        apply: (method, own: { error(error: unknown): void }, args: unknown[]): Promise<unknown> =>
          admit(args[at], hasPassword ? args[at + 1] : undefined)
            .then(() => method.apply(own, args))
            .catch((error: unknown) => own.error(error)),
      }),
    }),
  };
}

/** A field such as `user[name]`, from the body or else the query. */
function fieldOf(request: Members, field: string): unknown {
  const [posted, asked] = [request.body, request.query].map((fields) => {
    let value = fields ?? null;
    for (const key of field.replaceAll(']', '').split('[')) {
      if (typeof value === 'object') value = (value as Members | null)?.[key] ?? null;
    }
    return typeof value === 'object' ? undefined : value;
  });
  return posted || asked;
}

function ldapCredentials(options: LdapOptions, request: Members): [name: unknown, password: unknown] {
  if (typeof options.credentialsLookup !== 'function')
    return [
      fieldOf(request, options.usernameField || 'username'),
      fieldOf(request, options.passwordField || 'password'),
    ];
  const found = options.credentialsLookup(request);
  return [found?.username || found?.name, found?.password || found?.pass];
}

/** passport-ldapauth binds before it calls any `verify`. The last thing that it waits for is its options. */
function ldapHook({ getOptions }: Members): PasswordHook {
  return {
    seesRequest: typeof getOptions === 'function' && getOptions.length !== 1,
    members: (admit) => ({
      getOptions(this: { options: LdapOptions; error(error: unknown): void }, request: Members, proceed: Method): void {
        const resume = async (options: LdapOptions): Promise<void> => {
          const [name, password] = ldapCredentials(options, request);
          if (name && password) await admit(name, password);
          proceed(null, options);
        };
        const receive = (error: unknown, options: LdapOptions): unknown =>
          error ? proceed(error) : resume(options).catch((fault: unknown) => this.error(fault));
        if (typeof getOptions !== 'function') receive(null, this.options);
        else getOptions.apply(this, getOptions.length === 1 ? [receive] : [request, receive]);
      },
    }),
  };
}

/** Goes by a strategy's members, which last through a subclass, a new name and a bundler. */
export function passwordHookOf(instance: PassportStrategyLike): PasswordHook | undefined {
  const strategy = instance as unknown as Members;
  const { _verify: verify, _secret: secret, _challenge: challenge } = strategy;
  if (instance instanceof IdentityStoreStrategy) return holdBack(strategy, 'validate', 0);
  if ('getOptions' in strategy && 'options' in strategy && 'verify' in strategy) return ldapHook(strategy);
  // passport-http-bearer has a `_challenge` too, which takes an error.
  const isPassportHttp = typeof challenge === 'function' && challenge.length === 0;
  if (isPassportHttp && typeof secret === 'function') return holdBack(strategy, '_secret', 0, false);
  const takesPassword = isPassportHttp || '_passwordField' in strategy || instance.name === 'oauth2-client-password';
  return takesPassword && typeof verify === 'function'
    ? holdBack(strategy, '_verify', strategy._passReqToCallback ? 1 : 0)
    : undefined;
}
