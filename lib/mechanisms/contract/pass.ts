/** What a request has been recognized as. */
export interface Findings {
  /** The path of a login page, an error page or a callback, if this request is for one. */
  readonly openPath: string | undefined;
  /** The mechanisms to which this request presents a credential at an endpoint of theirs. */
  readonly endpointOf: readonly string[] | undefined;
  /** Whether that endpoint takes posts from another site. */
  readonly expectsCrossSite: boolean;
  /** Whether no route takes it. Known only for an endpoint, and for a post that may be a login form's. */
  readonly isUnrouted: boolean;
}

/** One run of a request through the application. A forward or a replay is another, which starts from the last. */
export interface Pass extends Findings {
  readonly forwarded: boolean;
  readonly replayed: boolean;
}

/** Most requests never need another value. */
export const ORDINARY_PASS: Pass = {
  openPath: undefined,
  endpointOf: undefined,
  expectsCrossSite: false,
  isUnrouted: false,
  forwarded: false,
  replayed: false,
};
