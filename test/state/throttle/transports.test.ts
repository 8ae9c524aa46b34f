import { once } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Inject, Injectable } from '@nestjs/common';
import { Args, GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { WsAdapter } from '@nestjs/platform-ws';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  basicAuthentication,
  CredentialValidationResult,
  IdentityStoreHandler,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { Strategy as Local } from 'passport-local';
import { WebSocket } from 'ws';
import { basic, platforms } from '../../support/application.js';
import { startSite, storeWith } from './guessing-site.js';

@Injectable()
class Passwords {
  constructor(@Inject(IdentityStoreHandler) private readonly stores: IdentityStoreHandler) {}
  async check(password: string): Promise<string> {
    try {
      return (await this.stores.validate(new UsernamePasswordCredential('ann', password))).status;
    } catch (error: any) {
      return error.code;
    }
  }
}

class KeyCredential {}

@Injectable()
class KeyMechanism {
  constructor(@Inject(IdentityStoreHandler) private readonly stores: IdentityStoreHandler) {}
  async validateRequest(request, _response, context) {
    if (request.getHeader('x-key')) await this.stores.validate(new KeyCredential());
    return context.doNothing();
  }
}

@Resolver()
class Login {
  constructor(@Inject(Passwords) private readonly passwords: Passwords) {}
  @Query('check') check(@Args('password') password: string) {
    return this.passwords.check(password);
  }
}

@WebSocketGateway()
class Gateway {
  constructor(@Inject(Passwords) private readonly passwords: Passwords) {}
  @SubscribeMessage('check') check(@MessageBody() password: string) {
    return this.passwords.check(password);
  }
}

describe.each(platforms)('guesses outside a route on %s', (platform) => {
  const security = { throttle: { maxFailures: 2 } };
  const guesses = ['a', 'b', 'right'];
  const outcomes = ['INVALID', 'INVALID', 'THROTTLED'];

  it('count one by one in a single GraphQL operation', async () => {
    const typeDefs = 'type Query { check(password: String): String }';
    const imports = [GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs })];
    const site = await startSite(platform, security, { imports, providers: [Passwords, Login] });
    const query = `{ ${guesses.map((guess) => `${guess}: check(password: "${guess}")`).join(' ')} }`;
    expect(Object.values((await site.request('/graphql', { body: { query } })).json.data)).toEqual(outcomes);
  });

  it("count in a socket's messages", async () => {
    const site = await startSite(platform, security, {
      providers: [Passwords, Gateway],
      main: (nest) => nest.useWebSocketAdapter(new WsAdapter(nest)),
    });
    const socket = new WebSocket(site.url.replace('http', 'ws'));
    await once(socket, 'open');
    const answers: string[] = [];
    for (const data of guesses) {
      socket.send(JSON.stringify({ event: 'check', data }));
      answers.push(JSON.parse(String((await once(socket, 'message'))[0])));
    }
    socket.terminate();
    expect(answers).toEqual(outcomes);
  });

  it.each([
    ['a key', KeyMechanism],
    [
      "a strategy's password",
      passportAuthentication({ strategy: new Local((_name, _word, done) => done(null, false)) }),
    ],
  ])('count %s that a handshake has wrong once, however often its login is checked again', async (_title, first) => {
    const keys = { credentialTypes: [KeyCredential], validate: () => CredentialValidationResult.INVALID_RESULT };
    const site = await startSite(
      platform,
      {
        mechanisms: [first, basicAuthentication()],
        identityStores: [keys, storeWith('right', { credentialTypes: [UsernamePasswordCredential] })],
        throttle: { maxFailuresPerAddress: 2 },
      },
      { providers: [Passwords, Gateway], main: (nest) => nest.useWebSocketAdapter(new WsAdapter(nest)) },
    );
    const headers = { ...basic('ann', 'right'), 'x-key': 'stale' };
    const socket = new WebSocket(`${site.url.replace('http', 'ws')}/?username=bo&password=stale`, { headers });
    await once(socket, 'open');
    expect(await site.attempt('ann', 'right')).toBe(200);
    socket.terminate();
  });
});
