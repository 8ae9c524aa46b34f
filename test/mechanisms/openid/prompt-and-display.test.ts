import { describe, expect, it } from '@jest/globals';
import { DisplayType, PromptType } from 'nestjs-jakarta-security';

describe.each([
  ['PromptType', PromptType, ['NONE', 'LOGIN', 'CONSENT', 'SELECT_ACCOUNT']],
  ['DisplayType', DisplayType, ['PAGE', 'POPUP', 'TOUCH', 'WAP']],
])('%s', (name, type, words) => {
  it('is frozen, and its values are its keys', () => {
    expect(Object.entries(type)).toEqual(words.map((word) => [word, word]));
    expect(Object.isFrozen(type)).toBe(true);
  });

  it('reads a word in any case, and blank text as nothing', () => {
    for (const word of words)
      expect([word, word.toLowerCase()].map((text) => type.fromString(text))).toEqual([word, word]);
    for (const blank of ['', '  ', undefined, null]) expect(type.fromString(blank)).toBeUndefined();
  });

  it.each(['other', 'fromString', 'constructor'])('refuses the word %s', (word) => {
    expect(() => type.fromString(word)).toThrow(`A ${name} must be one of: ${words.join(', ')}.`);
  });
});
