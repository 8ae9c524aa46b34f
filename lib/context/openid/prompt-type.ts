import { wordEnum } from './word-enum.js';

/** What the provider is asked to show at a login. It is sent in lower case. */
export const PromptType = wordEnum('PromptType', ['NONE', 'LOGIN', 'CONSENT', 'SELECT_ACCOUNT']);

/** One of the values of `PromptType`. */
export type PromptType = Exclude<keyof typeof PromptType, 'fromString'>;
