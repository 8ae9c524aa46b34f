import type { PassportStrategyLike } from './passport-options.js';
import { unwrapped } from './unwrapped.js';

/** A strategy's refusal. `reason` is for the log alone. */
export interface Failure {
  readonly action: 'fail';
  readonly status: number;
  readonly challenge?: string | undefined;
  readonly reason?: string | undefined;
}

export interface Redirection {
  readonly action: 'redirect';
  readonly url: string;
  readonly status: number;
}

type StrategyAction =
  | { readonly action: 'success'; readonly user: unknown; readonly info: unknown }
  | { readonly action: 'pass' }
  | Failure
  | Redirection;

/** RFC 9110 §11.3: a scheme, and then printable text. */
const CHALLENGE = /^[\w!#$%&'*+.^`|~-]+( [\x20-\x7e]*)?$/;

function statusWithin(status: unknown, least: number, most: number, fallback: number): number {
  return typeof status === 'number' && Number.isInteger(status) && status >= least && status <= most
    ? status
    : fallback;
}

function failure(challenge: unknown, status: unknown): Failure {
  const reason: unknown = typeof challenge === 'string' ? challenge : (challenge as Error | undefined)?.message;
  return {
    action: 'fail',
    status: statusWithin(typeof challenge === 'number' ? challenge : status, 400, 599, 401),
    challenge: typeof challenge === 'string' && CHALLENGE.test(challenge) ? challenge : undefined,
    reason: typeof reason === 'string' ? reason : undefined,
  };
}

/**
 * Runs the strategy on an object of this request's own, as Passport does. The first action counts; `error` rejects.
 * @param members What that object has in place of the strategy's own.
 */
export function runStrategy(
  strategy: PassportStrategyLike,
  request: object,
  options: object,
  members?: object,
): Promise<StrategyAction> {
  return new Promise((resolve, reject) => {
    const own = Object.assign(Object.create(unwrapped(strategy)) as PassportStrategyLike, members, {
      success: (user: unknown, info?: unknown): void =>
        resolve(user ? { action: 'success', user, info } : failure(undefined, 401)),
      fail: (challenge?: unknown, status?: unknown): void => resolve(failure(challenge, status)),
      redirect: (url: string | URL, status?: unknown): void =>
        resolve({ action: 'redirect', url: String(url), status: statusWithin(status, 300, 399, 302) }),
      pass: (): void => resolve({ action: 'pass' }),
      error: reject,
    });
    Promise.resolve(own.authenticate(request as never, { ...options } as never)).catch(reject);
  });
}
