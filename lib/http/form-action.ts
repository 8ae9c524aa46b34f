import type { ServerResponse } from 'node:http';
import type { RequestView } from './request-view.js';

const FORM_ACTION = /(?:^|[;,])\s*form-action\s([^;,]*)/i;

/**
 * Chromium holds the redirects that follow a form's post to the page's `form-action` policy, so a login or logout button
 * could not reach a provider. For such a redirect this gives a page that goes on by itself.
 */
export function pageInsteadOfRedirect(
  request: RequestView,
  raw: ServerResponse,
  ownOrigin: string,
): string | undefined {
  const location = String(raw.getHeader('Location'));
  if (
    request.method !== 'POST' ||
    request.getHeader('sec-fetch-mode') !== 'navigate' ||
    !/^https?:/.test(location) ||
    !URL.canParse(location)
  )
    return undefined;
  const allowed = FORM_ACTION.exec(String(raw.getHeader('Content-Security-Policy')))?.[1]?.split(/\s+/);
  const { origin } = new URL(location);
  if (!allowed || origin === ownOrigin || allowed.includes(origin) || allowed.includes('*')) return undefined;
  return pageThatGoesOn(location);
}

/** HTML that takes the browser to the location by a navigation of its own, with no script. */
export function pageThatGoesOn(location: string): string {
  const url = location.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<!doctype html><meta http-equiv="refresh" content="0; url=${url}"><title>Continue</title><a href="${url}">Continue</a>`;
}
