// The least that any module of this design must do, with none of this package's code. What separates a floor from a
// bare route is the work of Node and Nest.
import { UnauthorizedException } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { AsyncLocalStorage } from 'node:async_hooks';
import { hash } from 'node:crypto';
import { ACCOUNT, FLOOR_COOKIE, SCALES } from './cases.js';
import { siteModule } from './site.js';

const storage = new AsyncLocalStorage();
const openScope = (_request, _response, next) => void storage.run({ caller: undefined }, next);

const floor = (platform, canActivate) => ({
  module: siteModule({
    nameOf: () => storage.getStore().caller?.name ?? 'anonymous',
    providers: [{ provide: APP_GUARD, useValue: { canActivate } }],
  }),
  install: (app) =>
    platform === 'express' ? app.use(openScope) : app.getHttpAdapter().getInstance().addHook('onRequest', openScope),
});

const keyOf = (cookie) => hash('sha256', cookie, 'base64url');
const callers = new Map([[keyOf(FLOOR_COOKIE), { name: ACCOUNT.name, roles: [ACCOUNT.role] }]]);

function admitFromMap(context) {
  const [request, response] = context.getArgs();
  const caller = callers.get(keyOf(request.headers.cookie ?? ''));
  if (!caller) throw new UnauthorizedException();
  storage.getStore().caller = request.user = caller;
  response.header('Cache-Control', 'no-store');
  return caller.roles.includes(ACCOUNT.role);
}

const bare = (routes) => ({ module: siteModule({ nameOf: () => 'anonymous', routes }) });

export const configurations = {
  bare: () => bare(1),
  'bare-small': () => bare(SCALES.small.routes),
  'bare-large': () => bare(SCALES.large.routes),
  'floor-public': ({ platform }) => floor(platform, () => true),
  'floor-session': ({ platform }) => floor(platform, admitFromMap),
};
