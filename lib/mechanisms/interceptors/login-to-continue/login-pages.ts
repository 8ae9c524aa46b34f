import { type Awaitable, andThen } from '../../../base/awaitable.js';
import { LOGIN_ACTION, isLoginAction } from '../../../base/urls.js';
import { encodeUrl, pathOf } from '../../../http/request-target.js';
import type { Recognition } from '../../contract/mechanism-traits.js';
import type { MessageContext } from '../../contract/message-context.js';
import type { LoginToContinueSettings } from './login-to-continue-options.js';

const OPEN: Recognition = { open: true };

/** The page as a local URL, or `undefined` if it is on another site. */
export function localUrlOf(page: string): string | undefined {
  const url = page.replace(/^\$\{baseU(RL|rl)\}\/?/, '/');
  return url.startsWith('/') ? encodeUrl(url.replace(/#.*/s, '')) : undefined;
}

/** Knows the pages of one login dialog. */
export class LoginPages {
  private readonly constantPaths = new Map<string, string | undefined>();
  /** The paths of both pages, unless a function names one. */
  private readonly onlyPaths: readonly string[] | undefined;

  /** @param servesAction Whether a post to `j_security_check` is this mechanism's. */
  constructor(
    private readonly settings: LoginToContinueSettings,
    private readonly servesAction: boolean,
  ) {
    for (const { constant } of [settings.loginPage, settings.errorPage]) {
      if (constant !== undefined) this.constantPaths.set(constant, this.pathOf(constant));
    }
    const areConstant = settings.loginPage.constant !== undefined && settings.errorPage.constant !== undefined;
    this.onlyPaths = areConstant ? [...this.constantPaths.values()].filter((path) => path !== undefined) : undefined;
  }

  get endpointPaths(): string[] {
    return this.servesAction ? [LOGIN_ACTION] : [];
  }

  recognize(call: MessageContext): Awaitable<Recognition | undefined> {
    const { request } = call.exchange;
    const { method, path } = request;
    // A forwarded login page posts beside any URL. Opening all those paths would open what is mounted there.
    if (this.servesAction && isLoginAction(request)) return { endpoint: true, open: path === LOGIN_ACTION };
    if (method !== 'GET' && method !== 'HEAD' && method !== 'POST') return undefined;
    if (this.onlyPaths?.every((page) => !page.endsWith(path))) return undefined;
    return andThen(this.isAt('loginPage', call), (isLoginPage) => {
      if (isLoginPage || method === 'POST') return isLoginPage ? OPEN : undefined;
      return andThen(this.isAt('errorPage', call), (isErrorPage) => (isErrorPage ? OPEN : undefined));
    });
  }

  isAt(page: 'loginPage' | 'errorPage', call: MessageContext): Awaitable<boolean> {
    const { request, application } = call.exchange;
    return andThen(this.settings[page](call), (url) => {
      const path = this.constantPaths.get(url) ?? this.pathOf(url);
      return path !== undefined && application.publicUrl.isPathOf(path, request);
    });
  }

  private pathOf(page: string): string | undefined {
    const url = localUrlOf(page);
    return url && pathOf(url);
  }
}
