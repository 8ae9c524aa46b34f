// One node of the application of real-two-nodes.test.ts.
import { Controller, Get, UseGuards } from '@nestjs/common';
import { Redis } from 'ioredis';
import { OpenIdContext, SecurityContext, SecurityGuard, SecurityModule } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { decorate, serve, settings } from '../../support/node-script.js';

const { redis, options } = settings;

// The test moves this node's clock by a request.
const realNow = Date.now.bind(Date);
let offset = 0;
Date.now = () => realNow() + offset;

class NodeController {
  constructor(security, openId) {
    this.security = security;
    this.openId = openId;
  }

  me() {
    const { name, groups } = this.security.getCaller();
    return { name, groups, accessToken: this.openId.getAccessToken().getToken() };
  }

  passTime() {
    offset += 601_000;
  }
}

decorate(NodeController, {
  decorators: [Controller()],
  inject: [SecurityContext, OpenIdContext],
  routes: { me: [Get('me'), UseGuards(SecurityGuard)], passTime: [Get('pass-ten-minutes')] },
});

const security = SecurityModule.forRoot({
  mechanisms: [
    openIdAuthentication({ ...options, tokenAutoRefresh: true, logout: { backChannelPath: '/back-channel' } }),
  ],
  session: { store: redisSessionStore({ client: new Redis(redis.url), keyPrefix: redis.keyPrefix }) },
  secrets: ['the same thirty-two bytes on every node'],
});

await serve({ imports: [security], controllers: [NodeController] });
