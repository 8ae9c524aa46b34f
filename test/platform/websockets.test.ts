import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Post, type Provider, Scope } from '@nestjs/common';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  basicAuthentication,
  CredentialValidationResult,
  CurrentCaller,
  DenyAll,
  type IdentityStore,
  inMemoryRememberMeStore,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { map, Subject } from 'rxjs';
import { WatchedStore } from '../state/sessions/setup.js';
import { platforms, startApplication } from '../support/application.js';
import { passTime } from '../support/clock.js';
import { adapterFor, connect, libraries } from './socket-client.js';

const answer = (data) => ({ event: 'answer', data: data ?? 'nobody' });
const as = (name) => ({ authorization: `Basic ${btoa(`${name}:secret`)}` });
// The socket.io client takes a moved clock for a missed heartbeat.
const patient = { pingTimeout: 1_000_000_000 };
const news = new Subject<void>();
let connected: unknown[] = [];

@WebSocketGateway(patient)
@RolesAllowed('user')
class Chat {
  constructor(private readonly security: SecurityContext) {}

  handleConnection() {
    connected.push(this.security.getCaller()?.name);
  }
  @SubscribeMessage('me') me(@CurrentCaller() caller) {
    return answer(caller.name);
  }
  @SubscribeMessage('echo') echo(@MessageBody() data) {
    return answer(data);
  }
  @RolesAllowed('admin') @SubscribeMessage('admin') admin() {
    return answer('done');
  }
  @SubscribeMessage('never') @DenyAll() never() {}
  @SubscribeMessage('token') @UseMechanisms('token') token() {
    return answer('done');
  }
  @SubscribeMessage('follow') follow() {
    return news.pipe(map(() => answer(this.security.getCaller()?.name)));
  }
  @SubscribeMessage('publish') publish() {
    news.next();
  }
}

@WebSocketGateway(patient)
class Lobby {
  @SubscribeMessage('hello') @PermitAll() hello(@CurrentCaller() caller) {
    return answer(caller?.name);
  }
  @SubscribeMessage('plain') plain() {
    return answer('done');
  }
}

@WebSocketGateway(patient)
class Backstage {
  @RolesAllowed('admin') handleConnection() {}
  @SubscribeMessage('cue') cue() {
    return answer('done');
  }
}

@WebSocketGateway(patient)
@Injectable({ scope: Scope.REQUEST })
class ScopedChat extends Chat {}

@Controller()
class Account {
  constructor(private readonly security: SecurityContext) {}

  @Get('login') @RolesAllowed('user') login() {}
  @Post('logout') logout() {
    return this.security.logout();
  }
}

describe.each(platforms.flatMap((platform) => libraries.map((library) => [platform, library] as const)))(
  'a gateway on %s with %s',
  (platform, library) => {
    async function start(providers: Provider[] = [Chat], security = {}) {
      connected = [];
      const state = { checks: 0, locked: false, token: 'good' };
      const store = new WatchedStore();
      const passwords = {
        validate({ caller }) {
          state.checks++;
          return state.locked
            ? CredentialValidationResult.INVALID_RESULT
            : CredentialValidationResult.valid({
                caller,
                groups: { guest: [], root: ['user', 'admin'] }[caller] ?? ['user'],
              });
        },
      };
      const token = {
        name: 'token',
        validateRequest: (request, _, context) =>
          request.getHeader('authorization') === `Bearer ${state.token}`
            ? context.notifyContainerAboutLogin('service', ['user'])
            : context.doNothing(),
      };
      const app = await startApplication(platform, {
        providers,
        controllers: [Account],
        main: adapterFor(library),
        security: {
          mechanisms: [basicAuthentication({ autoApplySession: true, rememberMe: {} }), token],
          identityStores: [passwords as IdentityStore],
          rememberMeIdentityStore: inMemoryRememberMeStore(),
          session: { store },
          throttle: false,
          csrf: { trustedOrigins: ['https://friend.example'] },
          ...security,
        },
      });
      const login = async (name) => {
        const { headers } = await app.request('/login', { headers: as(name) });
        return { cookie: headers['set-cookie']!.map((line) => line.split(';')[0]).join('; ') };
      };
      return { ...app, state, store, login, open: (headers?, options?) => connect(library, app.url, headers, options) };
    }

    it.each([Chat, ScopedChat])('refuses a connection before handleConnection (%#)', async (gateway) => {
      const { open } = await start([gateway]);
      await expect(open()).rejects.toThrow('UNAUTHENTICATED');
      await expect(open(as('guest'))).rejects.toThrow('FORBIDDEN');
      expect(await (await open(as('ann'))).ask('me')).toBe('ann');
      expect(connected).toEqual(['ann']);
    });

    it('checks each message by its handler, and goes on after a refusal', async () => {
      const { open } = await start();
      const ann = await open(as('ann'));
      expect(await ann.ask('admin')).toBe('FORBIDDEN');
      expect(await ann.ask('never')).toBe('FORBIDDEN');
      expect(await ann.ask('token')).toBe('UNAUTHENTICATED');
      expect(await ann.ask('me')).toBe('ann');
      expect(await (await open(as('root'))).ask('admin')).toBe('done');
    });

    it.each(['logout', 'timeout'])('stops the next message after a %s, starting no session', async (end) => {
      const { open, login, request, store } = await start();
      const headers = await login('ann');
      const ann = await open(headers);
      expect(await ann.ask('me')).toBe('ann');
      if (end === 'logout') await request('/logout', { method: 'POST', headers });
      else passTime(86_400_000);
      store.calls = [];
      expect(await ann.ask('me')).toBe('UNAUTHENTICATED');
      expect(store.calls).not.toContain('create');
    });

    it('stops the next message once a token is no longer good', async () => {
      const { open, state } = await start();
      const client = await (library === 'ws'
        ? open({ authorization: 'Bearer good' })
        : open({}, { auth: { token: 'good' } }));
      expect(await client.ask('token')).toBe('done');
      state.token = 'another';
      expect(await client.ask('token')).toBe('UNAUTHENTICATED');
    });

    it('takes only a token from a foreign origin', async () => {
      const { open, login, url } = await start();
      const headers = await login('ann');
      const origin = 'https://other.example';
      await expect(open({ ...headers, origin })).rejects.toThrow('FORBIDDEN');
      await expect(open({ ...as('ann'), origin })).rejects.toThrow('FORBIDDEN');
      await open({ ...headers, origin, authorization: 'Bearer good' });
      await open({ ...headers, origin: url });
      await (await open({ ...headers, origin: 'https://friend.example' })).ask('me');
      expect(connected).toEqual(['service', 'ann', 'ann']);
    });

    it('checks a password once a minute, and stores no login', async () => {
      const { open, state, store } = await start();
      const ann = await open(as('ann'));
      state.locked = true;
      expect([await ann.ask('me'), await ann.ask('me'), state.checks, store.records.size]).toEqual([
        'ann',
        'ann',
        1,
        0,
      ]);
      passTime(60_000);
      expect(await ann.ask('me')).toBe('UNAUTHENTICATED');
    });

    it('takes no password from the BASIC cache', async () => {
      const mechanisms = [basicAuthentication({ cacheSeconds: 60 }), basicAuthentication({ name: 'token' })];
      const { open, request, state } = await start(undefined, { mechanisms });
      expect(await (await open(as('ann'))).ask('me')).toBe('ann');
      await request('/login', { headers: as('ann') });
      state.locked = true;
      await expect(open(as('ann'))).rejects.toThrow('UNAUTHENTICATED');
    });

    it('tells an outage from a logout', async () => {
      const { open, login, store } = await start();
      const headers = await login('ann');
      const ann = await open(headers);
      store.fail();
      expect(await ann.ask('me')).toBe('SERVICE_UNAVAILABLE');
      await expect(open(headers)).rejects.toThrow('SERVICE_UNAVAILABLE');
      store.before = undefined;
      expect(await ann.ask('me')).toBe('ann');
    });

    it('keeps messages in order when the first check is slow', async () => {
      const { open, login, store } = await start();
      const ann = await open(await login('ann'));
      const held = store.hold('get');
      for (const number of [1, 2, 3]) ann.send('echo', number);
      const release = await held;
      await (await open(as('bob'))).ask('me');
      release();
      expect([await ann.next(), await ann.next(), await ann.next()]).toEqual([1, 2, 3]);
    });

    it("shows a stream its own socket's caller", async () => {
      const { open } = await start();
      const ann = await open(as('ann'));
      ann.send('follow');
      await ann.ask('me');
      (await open(as('bob'))).send('publish');
      expect(await ann.next()).toBe('ann');
    });

    it('keeps the handlers behind a protected handleConnection from the clients of another gateway', async () => {
      const { open } = await start([Backstage, Lobby]);
      expect(await (await open()).ask('cue')).toBe('UNAUTHENTICATED');
      const ann = await open(as('ann'));
      expect([await ann.ask('cue'), await ann.ask('hello')]).toEqual(['FORBIDDEN', 'ann']);
      expect(await (await open(as('root'))).ask('cue')).toBe('done');
    });

    it('lets anyone reach an open handler, and no more of the gateways on its server', async () => {
      const { open } = await start([Chat, Lobby], { protectAllRoutes: true });
      const stranger = await open();
      expect(await stranger.ask('hello')).toBe('nobody');
      expect(await stranger.ask('plain')).toBe('UNAUTHENTICATED');
      expect(await stranger.ask('me')).toBe('UNAUTHENTICATED');
      expect(await (await open(as('ann'))).ask('plain')).toBe('done');
      expect(connected).toEqual(['ann']);
    });
  },
);
