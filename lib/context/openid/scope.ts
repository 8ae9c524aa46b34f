/** OAuth scopes, in the order in which they were added. */
export class Scope extends Set<string> {
  /** Splits at spaces. No text gives `undefined`, and blank text an empty scope. */
  static parse(text: string): Scope;
  static parse(text: string | null | undefined): Scope | undefined;
  static parse(text: string | null | undefined): Scope | undefined {
    return text === undefined || text === null ? undefined : new Scope(text.match(/\S+/g));
  }

  /** The scopes, with a space between. */
  override toString(): string {
    return [...this].join(' ');
  }

  /** The scopes, as a list. */
  toJSON(): string[] {
    return [...this];
  }
}
