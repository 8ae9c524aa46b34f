import type { IncomingMessage } from 'node:http';
import type { Awaitable } from '../base/awaitable.js';
import type { HttpRequest } from './http-request.js';

/** A request as it was sent, with what a mechanism needs to read it before the application's parsers have. */
export interface SecurityRequest extends HttpRequest {
  /** Node's own request. */
  readonly raw: IncomingMessage;
  /**
   * What sent it: a browser that opens a page, a client that does not say, or anything else, such as a script. Never
   * redirect `other`.
   */
  readonly kind: 'navigation' | 'unspecified' | 'other';
  /** The parsed query. */
  readonly query: object;
  /** The parsed body, by the application's parser or by `loadParameters`. */
  readonly fields: unknown;
  /**
   * For a credential. Anyone can put a query in a link, so it counts only for what was not posted.
   * @param key The field that tells whether a message of several fields was posted.
   */
  getPostedParameter(name: string, key?: string): string | undefined;
  /** Whether the body of a POST has this field, or has fields that could not be read. */
  mayHavePosted(name: string): boolean;
  /** Lets `getParameter` see the fields of a body that the application's parsers have not reached yet. */
  loadParameters(): Awaitable<void>;
  /** The body's bytes, up to 1 MiB. The first call must come before a parser reads it, as in `recognize`. */
  copyBody(): Awaitable<Buffer | undefined>;
}
