import type { Awaitable } from '../../base/awaitable.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';

/** Hears the steps that lead to a request's verdict. An application has one only with `logging.decisions`. */
export interface DecisionSteps<Request> {
  constraints(request: Request): void;
  route(request: Request, handler: string, decidedBy: string | undefined): void;
  /** Gives the status back. */
  mechanism(request: Request, step: string, status: Awaitable<AuthenticationStatus>): Awaitable<AuthenticationStatus>;
  /** `undefined` lets the request go on, and a symbol stands for a mechanism's own answer. */
  verdict<T extends Error | symbol | undefined>(request: Request, refusal: T): T;
}
