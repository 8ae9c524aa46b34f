/** One view of an Express or a Fastify request. */
export interface HttpRequest {
  /** In upper case. */
  readonly method: string;
  /** The whole path as it was sent, with any global prefix and without the query. */
  readonly path: string;
  /** The path and the query. */
  readonly url: string;
  /** The platform's own request. */
  readonly native: unknown;
  /** @param name In any letter case. Over HTTP/2, `host` gives `:authority`. */
  getHeader(name: string): string | undefined;
  /**
   * From the query, else from a form, JSON or multipart body. A parameter that is repeated or is not text is
   * `undefined`.
   */
  getParameter(name: string): string | undefined;
  /** A cookie that is sent twice is `undefined`, since another site of the domain may have planted one of them. */
  getCookie(name: string): string | undefined;
}
