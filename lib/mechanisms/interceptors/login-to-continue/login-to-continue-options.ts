import * as v from 'valibot';
import { requestOption } from '../../../base/options/dynamic-option.js';
import { optionsObject } from '../../../base/options/parse-options.js';
import { isLocalUrl } from '../../../base/urls.js';
import type { HttpMessageContext } from '../../contract/http-message-context.js';
import type { RequestOption } from '../../contract/request-option.js';

/** The attributes of `@LoginToContinue` (§2.4.5). A page is a whole path, with any global prefix. */
export interface LoginToContinueOptions {
  /** Default: `/login`. */
  loginPage?: RequestOption<string>;
  /** Whether the login page is shown under the URL that was asked for, rather than redirected to. Default: true. */
  useForwardToLogin?: RequestOption<boolean>;
  /** Where a failed login is redirected. If it is empty, the application answers. Default: `/login-error`. */
  errorPage?: RequestOption<string>;
  /** Where a login goes that has no request to return to. Default: `/`. */
  defaultPage?: RequestOption<string>;
}

function page(name: string, mayBeEmpty: boolean = false): ReturnType<typeof requestOption<string, HttpMessageContext>> {
  const isPage = (text: string): boolean =>
    isLocalUrl(text) || /^(https?:\/\/|\$\{baseU(RL|rl)\})/.test(text) || (mayBeEmpty && text === '');
  return requestOption<string, HttpMessageContext>(
    name,
    v.pipe(v.string(), v.check(isPage, 'must be a path that starts with one slash, or an http or https URL')),
  );
}

export const loginToContinueSchema = optionsObject({
  loginPage: v.optional(page('loginPage'), '/login'),
  useForwardToLogin: v.optional(requestOption<boolean, HttpMessageContext>('useForwardToLogin', v.boolean()), true),
  errorPage: v.optional(page('errorPage', true), '/login-error'),
  defaultPage: v.optional(page('defaultPage'), '/'),
});
export type LoginToContinueSettings = v.InferOutput<typeof loginToContinueSchema>;
