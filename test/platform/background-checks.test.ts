import { afterEach, describe, expect, it } from '@jest/globals';
import { SubscribeMessage, WebSocketGateway, WebSocketServer } from '@nestjs/websockets';
import {
  CallerOnlyCredential,
  CredentialValidationResult,
  IdentityStoreHandler,
  RolesAllowed,
  SecurityContext,
  SecurityEvents,
  SessionRegistry,
} from 'nestjs-jakarta-security';
import { setTimeout as sleep } from 'node:timers/promises';
import { interval, map } from 'rxjs';
import { io, type Socket } from 'socket.io-client';
import { WatchedStore } from '../state/sessions/setup.js';
import { closeApplications, platforms, startApplication } from '../support/application.js';
import { passTime } from '../support/clock.js';

async function until(condition: () => unknown) {
  for (let tries = 0; tries < 1000 && !condition(); tries++) await sleep(10);
  expect(condition()).toBeTruthy();
}

@WebSocketGateway({ pingTimeout: 1_000_000_000, connectionStateRecovery: {} })
class Lobby {
  @WebSocketServer() server;
  /** Who a timer of the latest handler sees. */
  seen: string | undefined;

  constructor(private readonly security: SecurityContext) {}

  handleConnection(client) {
    const name = this.security.getCaller()?.name ?? 'nobody';
    client.emit('news', `hello ${name}${client.recovered ? ' again' : ''}`);
  }
  @SubscribeMessage('watch') watch() {
    timers.push(setInterval(() => (this.seen = this.security.getCaller()?.name), 10));
  }
  @SubscribeMessage('follow') follow() {
    return interval(20).pipe(map(() => ({ event: 'tick', data: this.security.getCaller()?.name ?? 'nobody' })));
  }
}

@WebSocketGateway({ pingTimeout: 1_000_000_000, connectionStateRecovery: {} })
@RolesAllowed('user')
class Members extends Lobby {}

const timers: NodeJS.Timeout[] = [];
let client: Socket;
afterEach(() => {
  timers.splice(0).forEach(clearInterval);
  client.close();
});
afterEach(closeApplications);

async function start(gateway: typeof Lobby, first = 'ann 1') {
  const state = { token: first, spent: new Set<string>(), groups: ['user'], delayMs: 0, asked: 0 };
  const store = new WatchedStore();
  const tokens = {
    async validate({ caller: token }) {
      state.asked++;
      await sleep(state.delayMs);
      if (state.spent.has(token)) return CredentialValidationResult.INVALID_RESULT;
      if (token === 'ticket') state.spent.add(token);
      return CredentialValidationResult.valid({ caller: token.split(' ')[0], groups: state.groups });
    },
  };
  const mechanism = {
    async validateRequest(request, _, context) {
      const credential = new CallerOnlyCredential(request.getHeader('authorization').replace('Bearer ', ''));
      const result = await app.nest.get(IdentityStoreHandler).validate(credential);
      return result.status === 'VALID' ? context.notifyContainerAboutLogin(result) : context.doNothing();
    },
  };
  const app = await startApplication(platforms[0], {
    providers: [gateway],
    security: { mechanisms: [mechanism], identityStores: [tokens as any], session: { store } },
  });
  const heard: string[] = [];
  const ticks: string[] = [];
  const events: string[] = [];
  app.nest.get(SecurityEvents).events$.subscribe(({ type }) => events.push(type));
  async function connect() {
    client = io(app.url, { forceNew: true, reconnectionDelay: 10, auth: (give) => give({ token: state.token }) });
    client.on('news', (text) => heard.push(text));
    client.on('tick', (name) => ticks.push(name));
    client.on('exception', ({ code }) => heard.push(code));
    await until(() => heard.length > 0);
  }
  const revoke = () => app.nest.get(SessionRegistry).revokeAll({ name: 'ann' });
  return { state, store, heard, ticks, events, connect, revoke, gateway: app.nest.get<Lobby>(gateway) };
}

type Application = Awaited<ReturnType<typeof start>>;

describe('a socket.io client whose login has ended', () => {
  const expire = ({ state }: Application) => state.spent.add('ann 1');
  const renew = (app: Application) => expire(app) && (app.state.token = 'ann 2');

  it.each<[string, typeof Lobby, (app: Application) => unknown, string]>([
    ['with its new token', Members, renew, 'hello ann'],
    ['as a stranger, where those are let in', Lobby, expire, 'hello nobody'],
    ['as a stranger after revokeAll', Lobby, (app) => app.revoke().then(() => expire(app)), 'hello nobody'],
  ])('comes back by itself, without its old rooms, %s', async (_, gateway, end, greeting) => {
    const app = await start(gateway);
    await app.connect();
    await end(app);
    await until(() => app.heard.length === 3);
    expect(app.heard).toEqual(['hello ann', 'UNAUTHENTICATED', greeting]);
  });

  it('stays away from a protected gateway after revokeAll', async () => {
    const app = await start(Members);
    await app.connect();
    await app.revoke();
    await until(() => !client.connected);
    expect(client.active).toBe(false);
  });
});

describe('the background check of a socket', () => {
  it('takes the caller away during an outage, and closes the socket only after a minute', async () => {
    const { connect, gateway, store, heard, ticks } = await start(Members);
    await connect();
    client.emit('watch').emit('follow');
    await until(() => gateway.seen === 'ann');
    store.fail();
    await until(() => gateway.seen === undefined);
    await sleep(100);
    store.before = undefined;
    await until(() => gateway.seen === 'ann');
    expect([heard, [...new Set(ticks)]]).toEqual([['hello ann'], ['ann']]);
    store.fail();
    passTime(60_000);
    await until(() => heard.includes('SERVICE_UNAVAILABLE'));
  });

  it('asks the mechanism in fewer rounds as the socket ages', async () => {
    const { connect, state, store } = await start(Members);
    await connect();
    store.calls = [];
    await until(() => store.calls.length > 0);
    const readsPerRound = store.calls.length;
    state.asked = 0;
    await until(() => store.calls.length >= 14 * readsPerRound);
    expect(state.asked).toBeLessThan(13);
    expect(state.asked).toBeGreaterThan(0);
  });

  it('reports no failure for a ticket that is good once', async () => {
    const { connect, events } = await start(Members, 'ticket');
    await connect();
    expect(events).toEqual(['login']);
  });

  it('keeps the caller of a handler who has gained a role since a slow mechanism was last asked', async () => {
    const { connect, gateway, state } = await start(Members);
    state.delayMs = 100;
    await connect();
    await until(() => state.asked === 3);
    await sleep(150);
    state.groups = ['user', 'editor'];
    client.emit('watch');
    await sleep(1200);
    expect(gateway.seen).toBe('ann');
  });
});
