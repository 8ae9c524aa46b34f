import { HttpException } from '@nestjs/common';
import { randomBytes } from 'node:crypto';
import type { Access } from '../authorization/access.js';
import { describeAccess } from '../authorization/describe-access.js';
import type { UrlConstraints } from '../authorization/resources/constraints/url-constraints.js';
import { type Awaitable, andThen, recover } from '../base/awaitable.js';
import { SecurityError } from '../base/security-error.js';
import { quote, type SecurityLog } from '../base/security-log.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import type { DecisionSteps } from '../mechanisms/contract/decision-steps.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';

const MAX_LISTED = 20;

function listed(names: readonly string[]): string {
  const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '';
  return `[${names.slice(0, MAX_LISTED).map(quote).join(', ')}]${more}`;
}

function describeCaller(caller: Caller | undefined): string {
  if (!caller) return 'anonymous';
  const { name, mechanism, roles, scopes } = caller;
  return `${quote(name)} by ${quote(mechanism)}, roles ${listed(roles)}, scopes ${listed(scopes)}`;
}

// An error's message is left out: an application's mechanism may put a credential there.
function describeFault(fault: unknown): string {
  if (fault instanceof SecurityError) return `${fault.getStatus()} (${fault.code})`;
  return fault instanceof HttpException ? String(fault.getStatus()) : 'an error';
}

// A path parameter may hold a session id, and a target that is no path may hold a password.
function shownPath(path: string): string {
  return path.startsWith('/') ? quote(path.replace(/[;#].*/s, '')) : '(no path)';
}

/** Writes a debug line for each step of a request's decision, under an id of that request. */
export class DecisionLog implements DecisionSteps<Exchange> {
  constructor(
    private readonly log: SecurityLog,
    private readonly urlConstraints: UrlConstraints,
  ) {}

  constraints(exchange: Exchange): void {
    const { method, path } = exchange.request;
    const found =
      exchange.pass.openPath === path
        ? 'none applies to a login page, an error page or a callback'
        : this.urlConstraints.describe(method, path).join('; ');
    this.write(exchange, `url: ${found || 'no constraint'}`);
  }

  route(exchange: Exchange, handler: string, decidedBy: string | undefined): void {
    this.write(exchange, `route: ${handler}, ${decidedBy ?? 'no rule of its own'}`);
  }

  needs(exchange: Exchange, access: Access): void {
    const only = access.mechanisms ? `, mechanisms ${listed(access.mechanisms)}` : '';
    this.write(exchange, `admits: ${describeAccess(access)}${only}`);
  }

  mechanism(
    exchange: Exchange,
    step: string,
    status: Awaitable<AuthenticationStatus>,
  ): Awaitable<AuthenticationStatus> {
    const note = (settled: AuthenticationStatus): AuthenticationStatus => {
      this.write(exchange, `${step}: ${settled}`);
      return settled;
    };
    return recover(
      () => andThen(status, note),
      (fault) => {
        this.write(exchange, `${step}: failed with ${describeFault(fault)}`);
        throw fault;
      },
    );
  }

  caller(exchange: Exchange): void {
    this.write(exchange, `caller: ${describeCaller(exchange.caller)}`);
  }

  verdict<T extends Error | symbol | undefined>(exchange: Exchange, refusal: T): T {
    const { forwardTo, status = 200 } = exchange.response;
    let verdict = 'goes on';
    if (typeof refusal === 'symbol')
      verdict = `the mechanism answers with ${forwardTo === undefined ? status : 'a forward'}`;
    else if (refusal) verdict = `refused with ${describeFault(refusal)}`;
    this.write(exchange, `verdict: ${verdict}`);
    return refusal;
  }

  private write(exchange: Exchange, step: string): void {
    const id = exchange.note(this, () => randomBytes(4).toString('hex'));
    const { method, path } = exchange.request;
    this.log.debug(`[${id}] ${method} ${shownPath(path)} ${step}`);
  }
}
