import { wordEnum } from './word-enum.js';

/** How the provider is asked to lay out its pages. It is sent in lower case. */
export const DisplayType = wordEnum('DisplayType', ['PAGE', 'POPUP', 'TOUCH', 'WAP']);

/** One of the values of `DisplayType`. */
export type DisplayType = Exclude<keyof typeof DisplayType, 'fromString'>;
