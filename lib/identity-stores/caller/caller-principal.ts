/** Anything that names a caller. */
export interface Principal {
  /** Must not be blank. It is unique only within one source. */
  readonly name: string;
}

/** The caller's name (§1.2.2). Extend it to carry more, and list the subclass in `principalTypes`. */
export class CallerPrincipal implements Principal {
  constructor(
    /** Kept as given. A blank one is refused when the principal is used for a caller. */
    readonly name: string,
  ) {}
}

export function toPrincipal(caller: string | Principal): Principal {
  const name: unknown = typeof caller === 'string' ? caller : (caller as Principal | undefined)?.name;
  if (typeof name !== 'string' || name.trim() === '') {
    throw new TypeError('A caller must be a name that is not blank, or a principal with such a name.');
  }
  return typeof caller === 'string' ? new CallerPrincipal(caller) : caller;
}
