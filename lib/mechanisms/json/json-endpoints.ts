import { UsernamePasswordCredential } from '../../identity-stores/credentials/username-password-credential.js';
import type { EndpointCall } from '../contract/endpoint-call.js';
import { EndpointError } from '../contract/endpoint-error.js';
import type { Endpoint } from '../contract/endpoint.js';
import type { JsonSettings } from './json-options.js';

const CALLER = {
  type: 'object',
  required: ['caller'],
  properties: {
    caller: {
      description: 'The name and the roles, unless the application describes its callers in another way.',
      type: 'object',
      properties: { name: { type: 'string' }, roles: { type: 'array', items: { type: 'string' } } },
    },
  },
};

/** JSON has booleans. A form has text, and a ticked checkbox sends `on`. */
const CHOICES = new Map<unknown, boolean>([
  ...[true, 'true', 'on', '1'].map((value) => [value, true] as const),
  ...[false, 'false', 'off', '0', ''].map((value) => [value, false] as const),
]);

/** What the body asks, unless the option `isRememberMe` is to decide. */
function rememberMeChoice({ body, exchange }: EndpointCall, { rememberMe }: JsonSettings): boolean | undefined {
  if (body.rememberMe === undefined || body.rememberMe === null) return undefined;
  const choice = CHOICES.get(body.rememberMe);
  if (choice === undefined)
    throw new EndpointError(400, 'INVALID_REQUEST', 'The field rememberMe must be true or false');
  if (choice && !rememberMe) {
    exchange.application.log.warnOnce(
      'json rememberMe',
      'A login sent rememberMe: true, and will not be remembered. Give jsonAuthentication() the option rememberMe: {}, and the module a rememberMeIdentityStore.',
    );
  }
  return rememberMe?.isRememberMe === undefined ? choice : undefined;
}

function loginSchema({ usernameField, passwordField, rememberMe }: JsonSettings): object {
  return {
    type: 'object',
    required: [usernameField, passwordField],
    properties: {
      [usernameField]: { type: 'string' },
      [passwordField]: { type: 'string', format: 'password' },
      ...(rememberMe && { rememberMe: { type: 'boolean' } }),
    },
  };
}

export function jsonEndpoints(settings: JsonSettings): Endpoint[] {
  const { usernameField, passwordField } = settings;
  return [
    {
      method: 'POST',
      path: '/login',
      caller: 'ignored',
      openApi: { summary: 'Log in, and get a session cookie', request: loginSchema(settings), response: CALLER },
      handle: (call) =>
        call.authenticate({
          credential: new UsernamePasswordCredential(call.field(usernameField), call.field(passwordField)),
          rememberMe: rememberMeChoice(call, settings),
        }),
    },
    {
      method: 'GET',
      path: '/me',
      caller: 'required',
      openApi: { summary: 'Tell who is logged in', response: CALLER },
      handle: (call) => call.caller,
    },
    { method: 'POST', path: '/logout', openApi: { summary: 'Log out' }, handle: (call) => call.logout() },
  ];
}
