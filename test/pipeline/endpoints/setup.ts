import { Controller, Get, Post, Body } from '@nestjs/common';
import {
  AutoApplySession,
  IdentityStoreError,
  inMemoryIdentityStore,
  PermitAll,
  RolesAllowed,
  type SecurityModuleOptions,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { callOf, type Endpoint, type EndpointCall, EndpointError, type Feature } from 'nestjs-jakarta-security/extend';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';

export const REZA = { username: 'reza', password: 'secret1' };
export const SCRIPT = { accept: '*/*', 'sec-fetch-dest': 'empty' };

/** Checks only what `authenticate()` hands it. */
@AutoApplySession()
export class PasswordMechanism {
  readonly name = 'password';

  async validateRequest(_request, _response, context) {
    const { credential } = context.getAuthParameters();
    if (!credential) return context.isProtected() ? context.responseUnauthorized() : context.doNothing();
    return context.notifyContainerAboutLogin(
      await callOf(context).exchange.application.identityStoreHandler.validate(credential),
    );
  }
}

export function logIn(call: EndpointCall, mechanism?: string) {
  const credential = new UsernamePasswordCredential(call.field('username'), call.field('password'));
  return call.authenticate({ credential, mechanism, rememberMe: call.body.rememberMe === true });
}

const whoIs = (call: EndpointCall) => ({ name: call.caller?.name ?? null });

export const endpoints: Endpoint[] = [
  {
    method: 'POST',
    path: '/login',
    caller: 'ignored',
    async handle(call) {
      await logIn(call, 'password');
    },
  },
  { method: 'GET', path: '/me', caller: 'required', handle: (call) => call.caller },
  { method: 'POST', path: '/logout', handle: (call) => call.logout() },
  { method: 'POST', path: '/echo', handle: (call) => call.body },
  { method: 'POST', path: '/field', handle: (call) => [call.field('a', 5), call.optionalField('b') ?? 'none'] },
  { method: 'POST', path: '/nothing', handle: () => undefined },
  { method: 'POST', path: '/accepted', handle: (call) => call.response.setStatus(202) },
  { method: 'GET', path: '/optional', handle: whoIs },
  { method: 'GET', path: '/ignored', caller: 'ignored', handle: whoIs },
  { method: 'POST', path: '/open', crossSite: true, handle: (call) => ({ ...whoIs(call), ...call.body }) },
  {
    method: 'GET',
    path: '/links',
    handle(call) {
      const all = call.exchange.application.endpoints;
      return [call.urlOf('/login'), all.has('POST', '/login'), all.has('GET', '/login')];
    },
  },
  {
    method: 'POST',
    path: '/throw',
    handle(call) {
      call.response.setHeader('Content-Type', 'text/html');
      throw {
        own: new EndpointError(409, 'NAME_TAKEN', 'Taken', { details: { methods: ['totp'] } }),
        outage: new IdentityStoreError('db.internal is down'),
        bug: new Error('db.internal is a secret'),
      }[call.field('what')];
    },
  },
  {
    method: 'POST',
    path: '/token',
    jsonOnly: true,
    caller: 'ignored',
    handle: async (call) => ({ access_token: (await logIn(call, 'password')).name }),
    describeError: ({ code }) => (code === 'INVALID_REQUEST' ? { error: 'invalid_request' } : undefined),
  },
];

export const feature: Feature = { name: 'tools', endpoints };

@Controller()
export class PagesController {
  @Get('members')
  @RolesAllowed('**')
  members() {
    return 'members';
  }

  @Post('orders')
  @RolesAllowed('**')
  order(@Body() body) {
    return `ordered ${body.item}`;
  }

  @Get('*')
  @PermitAll()
  rest() {
    return 'catch-all';
  }
}

export function startSite(platform: Platform, security: SecurityModuleOptions = {}, setup: ApplicationSetup = {}) {
  const callers = [
    { callerName: 'reza', password: 'secret1', groups: ['foo'] },
    { callerName: 'alex', password: 'secret2' },
  ];
  return startApplication(platform, {
    controllers: [PagesController],
    security: {
      mechanisms: [PasswordMechanism],
      identityStores: [inMemoryIdentityStore({ callers })],
      features: [feature],
      ...security,
    },
    ...setup,
  });
}
