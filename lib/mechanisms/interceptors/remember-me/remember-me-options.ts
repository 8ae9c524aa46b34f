import * as v from 'valibot';
import { requestOption } from '../../../base/options/dynamic-option.js';
import { optionsObject, wholeNumber } from '../../../base/options/parse-options.js';
import { cookieNameSchema } from '../../../state/sessions/session-options.js';
import type { HttpMessageContext } from '../../contract/http-message-context.js';
import type { RequestOption } from '../../contract/request-option.js';

/** The attributes of `@RememberMe` (§2.4.6). */
export interface RememberMeOptions {
  /** The cookie's life, counted from the login. Default: 86400. */
  cookieMaxAgeSeconds?: RequestOption<number>;
  /** Whether the cookie is `Secure`. Default: true, also over plain http, where browsers then drop the cookie. */
  cookieSecureOnly?: RequestOption<boolean>;
  /** Whether the cookie is hidden from scripts. Default: true. */
  cookieHttpOnly?: RequestOption<boolean>;
  /** Give each mechanism that remembers a name of its own. Default: `JREMEMBERMEID`. */
  cookieName?: RequestOption<string>;
  /** Whether this login is remembered. Default: true; for the form mechanisms, whether `j_remember_me` asks for it. */
  isRememberMe?: RequestOption<boolean>;
}

function flag(name: string): ReturnType<typeof requestOption<boolean, HttpMessageContext>> {
  return requestOption<boolean, HttpMessageContext>(name, v.boolean());
}

export const rememberMeSchema = optionsObject({
  cookieMaxAgeSeconds: v.optional(
    requestOption<number, HttpMessageContext>('cookieMaxAgeSeconds', wholeNumber(1)),
    86_400,
  ),
  cookieSecureOnly: v.optional(flag('cookieSecureOnly'), true),
  cookieHttpOnly: v.optional(flag('cookieHttpOnly'), true),
  cookieName: v.optional(requestOption<string, HttpMessageContext>('cookieName', cookieNameSchema), 'JREMEMBERMEID'),
  isRememberMe: v.optional(flag('isRememberMe')),
});
export type RememberMeSettings = v.InferOutput<typeof rememberMeSchema>;
