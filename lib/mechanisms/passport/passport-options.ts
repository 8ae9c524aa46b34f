import type { Type } from '@nestjs/common';
import * as v from 'valibot';
import type { Awaitable } from '../../base/awaitable.js';
import type { Groups } from '../../base/groups.js';
import { componentSchema } from '../../base/options/component.js';
import { type MechanismOptions, mechanismEntries, passedOn } from '../../base/options/mechanism-options.js';
import { nonEmptyText, optionsObject, wholeNumber } from '../../base/options/parse-options.js';
import type { RememberMeOptions } from '../interceptors/remember-me/remember-me-options.js';

/** What every Passport strategy has. */
export interface PassportStrategyLike {
  /** The default of the mechanism's `name`. */
  readonly name?: string | undefined;
  /** Judges a request, and answers with `this.success()`, `this.fail()` and so on. */
  authenticate(request: never, options?: never): unknown;
}

/** Who a strategy's user is. */
export interface PassportCaller {
  /** Unique within the mechanism's `source`. */
  name: string;
  /** Default: none. */
  groups?: Groups<string | number> | undefined;
  /** An id that outlives a change of name. Default: none. */
  uniqueId?: string | undefined;
  /** An object becomes `Caller.principal`, with `name` as its own. Default: a `CallerPrincipal`. */
  principal?: unknown;
  /** The user's address, for login steps. Only a string counts. Default: none. */
  email?: unknown;
  /** Whether the provider says that the user has proved `email`. Only `true` counts. Default: false. */
  emailVerified?: unknown;
}

/** The options of `passportAuthentication`. */
export interface PassportAuthenticationOptions<User = Record<string, unknown>> extends MechanismOptions {
  /** A strategy, or a provider class that extends `PassportStrategy(…)`. */
  strategy: PassportStrategyLike | Type<PassportStrategyLike>;
  /**
   * Names the caller; `undefined` refuses the user. Default: the first of the user's `username`, `sub`, `id`, `userId`,
   * `email` and `name`, with its `groups` or else its `roles`.
   */
  toCaller?: (user: User) => Awaitable<PassportCaller | null | undefined>;
  /** Default: the strategy's `name`, or `passport` if it has none. */
  name?: string;
  /** The callers' `source`. Default: the mechanism's name if it is `interactive`, else `application`. */
  source?: string;
  /** Whether it sends browsers to a login page. Default: whether the strategy has a `callbackURL`. */
  interactive?: boolean;
  /** Where a login arrives: no session answers for it, and it needs no controller. Default: the path of `callbackURL`. */
  callbackPath?: string;
  /** What `passport.authenticate()` would pass to the strategy, such as `scope`. Default: none. */
  authenticateOptions?: Readonly<Record<string, unknown>>;
  /** How long the strategy and `toCaller` may take together. Default: 5000. */
  timeoutMs?: number;
  /** Whether a login starts a session. Default: false. */
  autoApplySession?: boolean;
  /** Turns remember-me on. Default: off. */
  rememberMe?: RememberMeOptions;
}

export const passportSchema = optionsObject({
  ...mechanismEntries,
  strategy: componentSchema<PassportStrategyLike>(),
  toCaller: v.optional(v.function()),
  name: v.optional(nonEmptyText),
  source: v.optional(nonEmptyText),
  interactive: v.optional(v.boolean()),
  callbackPath: v.optional(v.pipe(v.string(), v.regex(/^\/(?!\/)[^?#\s]*$/, 'must be a path such as /auth/callback'))),
  authenticateOptions: v.optional(v.record(v.string(), v.unknown()), {}),
  timeoutMs: v.optional(wholeNumber(1), 5000),
  autoApplySession: v.optional(v.boolean()),
  rememberMe: passedOn<RememberMeOptions>(),
});
export type PassportSettings = v.InferOutput<typeof passportSchema>;
