import type { Awaitable } from '../../base/awaitable.js';
import type { HttpMessageContext } from './http-message-context.js';

/** A value, or a function that is called at each use. It stands for an Expression Language attribute (§1.2.3). */
export type RequestOption<T> = T | ((context: HttpMessageContext) => Awaitable<T>);
