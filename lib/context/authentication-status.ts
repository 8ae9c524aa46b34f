/** What a mechanism did (§2.2). */
export const AuthenticationStatus = Object.freeze({
  /** It chose not to authenticate. The request goes on, anonymously, to authorization. */
  NOT_DONE: 'NOT_DONE',
  /** It has answered the request as a step of a dialog with the caller. */
  SEND_CONTINUE: 'SEND_CONTINUE',
  /** The caller is authenticated. The request goes on to authorization. */
  SUCCESS: 'SUCCESS',
  /** The credential is refused. A fault is thrown instead. */
  SEND_FAILURE: 'SEND_FAILURE',
} as const);
/** One of the values of `AuthenticationStatus`. */
export type AuthenticationStatus = keyof typeof AuthenticationStatus;
