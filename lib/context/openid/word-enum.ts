/** Reads an enum's value from text. */
export interface WordReader<Word extends string> {
  /**
   * The value with this name, in any letter case. Absent or blank text gives `undefined`.
   * @throws TypeError for any other word.
   */
  fromString(text: string | null | undefined): Word | undefined;
}

/** `fromString` is not enumerable, so the enum's keys and values remain its words alone. */
export function wordEnum<Word extends string>(
  name: string,
  words: readonly Word[],
): { readonly [Key in Word]: Key } & WordReader<Word> {
  const fromString = (text: string | null | undefined): Word | undefined => {
    const wanted = text?.trim().toLowerCase();
    if (!wanted) return undefined;
    const found = words.find((word) => word.toLowerCase() === wanted);
    if (found === undefined) throw new TypeError(`A ${name} must be one of: ${words.join(', ')}.`);
    return found;
  };
  const values = Object.fromEntries(words.map((word) => [word, word]));
  Object.freeze(Object.defineProperty(values, 'fromString', { value: fromString }));
  return values as { readonly [Key in Word]: Key } & WordReader<Word>;
}
